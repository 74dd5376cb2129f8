// A view of a result that takes long: it is worked out anew when the layout, the data or the period has changed.
import { enliven } from "./charts.js";
import { all, attempt, button, fill, find, make, messageOf, notify, problem } from "./dom.js";
import { layout } from "./layout.js";
import { offerPictures } from "./pictures.js";
import { savedLink, work } from "./server.js";

/** Both views share it. */
export const period = { start: "", end: "" };

/** Runs a task that writes a file, and links to that. */
export const saveResult = attempt(
  async (/** @type {HTMLElement} */ view, /** @type {string} */ task, /** @type {object} */ options) => {
    const answer = await work(task, options, find(".progress", view), "Saving");
    if (answer)
      notify(
        "Saved in the layout's folder: ",
        savedLink(answer.saved),
        answer.remark ? `\n${answer.remark}` : "",
      );
  },
);

/**
 * @param {HTMLElement} view @param {string} task @param {string} doing
 * @param {object} extras
 * @param {(result: HTMLElement, answer: any) => void} [extras.addControls] Adds the view's own controls.
 * @param {() => object} [extras.options] What the task is given besides the period.
 * @returns {() => Promise<void>} What brings it up to date.
 */
export function resultView(view, task, doing, { addControls, options } = {}) {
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
  const request = () => ({ ...period, ...options?.() });
  for (const saver of savers) saver.onclick = () => saveResult(view, saver.dataset.task ?? "", request());
  let shownKey = "";
  let freeCharts = () => {};

  /** @param {...(Node | string)} parts */
  function showMessage(...parts) {
    freeCharts();
    freeCharts = () => {};
    fill(result, make("p", {}, ...parts));
    result.classList.remove("stale");
  }

  /** @returns {Promise<void>} */
  async function update() {
    const key = JSON.stringify([layout.version, layout.disk.stamps, request()]);
    if (shownKey === key) return;
    shownKey = key;
    ends.forEach((name, n) => (inputs[n].value = period[name]));
    savers.forEach((saver) => saver.toggleAttribute("disabled", true));
    const toData = button("Go to Data", () => find("[aria-controls=data-view]").click());
    if (!layout.valid) return showMessage("The layout has mistakes. Correct them under Plant first.");
    if (!layout.disk.stamps) return showMessage("There is no data yet. ", toData);
    result.classList.add("stale");
    try {
      const answer = await work(task, request(), progress, doing);
      if (shownKey !== key) return;
      if (!answer)
        return showMessage(
          "Cancelled. ",
          button("Start again", () => ((shownKey = ""), update())),
        );
      showMessage();
      result.innerHTML = answer.html;
      addControls?.(result, answer);
      offerPictures(result);
      freeCharts = enliven(result);
      savers.forEach((saver) => saver.toggleAttribute("disabled", false));
    } catch (error) {
      if (shownKey === key) showMessage(problem(messageOf(error)), toData);
    }
  }
  return update;
}
