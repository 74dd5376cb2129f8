// A view of a result that takes long: it is worked out anew when the layout, the data or the period has changed.
import { enliven } from "./charts.js";
import { all, attempt, button, fill, find, make, messageOf, notify } from "./dom.js";
import { layout } from "./layout.js";
import { offerPictures } from "./pictures.js";
import { savedLink, work } from "./server.js";

/** Both views share it. */
export const period = { start: "", end: "" };

/**
 * @param {HTMLElement} view @param {string} task @param {string} doing
 * @param {(result: HTMLElement, found: any) => void} [equip] Adds the view's own controls.
 * @returns {() => Promise<void>} What brings it up to date.
 */
export function resultView(view, task, doing, equip) {
  const [result, progress] = [find(".result", view), find(".progress", view)];
  const ends = /** @type {const} */ (["start", "end"]);
  const inputs = ends.map((name) => {
    const input = make("input", {
      size: 10,
      placeholder: name === "start" ? "first day" : "last day",
      title: "As in 2025-06-01",
    });
    input.onchange = () => ((period[name] = input.value.trim()), update());
    return input;
  });
  fill(find(".period", view), make("label", {}, "From ", inputs[0]), make("label", {}, " to ", inputs[1]));
  const savers = all("[data-task]", view);
  for (const one of savers) {
    one.onclick = attempt(async () => {
      const found = await work(one.dataset.task ?? "", period, progress, "Saving");
      if (found) notify("Saved in the layout's folder: ", savedLink(found.saved));
    });
  }
  let shown = "";
  let free = () => {};

  /** @param {...(Node | string)} parts */
  function instead(...parts) {
    free();
    free = () => {};
    fill(result, make("p", {}, ...parts));
    result.classList.remove("stale");
  }

  /** @returns {Promise<void>} */
  async function update() {
    const key = JSON.stringify([layout.version, layout.disk.stamps, period]);
    if (shown === key) return;
    shown = key;
    ends.forEach((name, n) => (inputs[n].value = period[name]));
    savers.forEach((one) => one.toggleAttribute("disabled", true));
    const toData = button("Go to Data", () => find("[aria-controls=data-view]").click());
    if (!layout.valid) return instead("The layout has mistakes. Correct them under Plant first.");
    if (!layout.disk.stamps) return instead("There is no data yet. ", toData);
    result.classList.add("stale");
    try {
      const found = await work(task, period, progress, doing);
      if (shown !== key) return;
      if (!found)
        return instead(
          "Cancelled. ",
          button("Start again", () => ((shown = ""), update())),
        );
      instead();
      result.innerHTML = found.html;
      equip?.(result, found);
      offerPictures(result);
      free = enliven(result);
      savers.forEach((one) => one.toggleAttribute("disabled", false));
    } catch (error) {
      if (shown === key) instead(make("p", { className: "problem" }, messageOf(error)), toData);
    }
  }
  return update;
}
