// The start screen: templates, sketches and the other layouts of the folder.
import { attempt, fill, find, make, notify } from "./dom.js";
import { layout, reload, saveTyped, startLayout } from "./layout.js";
import { call } from "./server.js";

/** @param {{template?: string, sketch?: string}} source @returns {Promise<string[]>} What to tell the user. */
async function start(source) {
  const { notes, copy } = await startLayout(source);
  const remarks = copy ? [`The layout as it was is saved as ${copy}.`] : [];
  const lead = "The sketch was read. These remarks also stand at the top of the layout:";
  return notes.length ? [...remarks, [lead, ...notes].join("\n• ")] : remarks;
}

/** @param {string} name Of a sketch or a layout in the folder. */
export async function startFrom(name) {
  if (!/\.ya?ml$/i.test(name)) return start({ sketch: name });
  await saveTyped();
  await call("open", { name });
  await reload();
  return [];
}

/** @param {{folder: string, templates: Record<string, string>}} opening @param {() => unknown} leave */
export function showStart({ folder, templates }, leave) {
  const { disk, version } = layout;
  /** @param {string} title @param {string} words @param {() => Promise<string[]>} action */
  const card = (title, words, action) => {
    const onclick = attempt(async (/** @type {MouseEvent} */ event) => {
      if (event.detail > 1) return;
      const remarks = await action();
      notify(...(remarks.length ? [remarks.join("\n")] : []));
      await leave();
    });
    return make("button", { onclick }, make("b", {}, title), words);
  };
  find("#start-again").hidden = !version;
  find("#start-file").textContent = `${disk.layout} in ${folder}`;
  fill(
    find("#templates"),
    ...Object.entries(templates).map(([template, words]) => card(template, words, () => start({ template }))),
    card("minimal", "One thickener, with comments on what a layout can say", () => start({})),
  );
  const layouts = disk.layouts.filter((name) => name !== disk.layout);
  fill(
    find("#existing"),
    ...layouts.map((name) => card(name, "Open this layout", () => startFrom(name))),
    ...disk.sketches.map((name) => card(name, "Start from this sketch", () => startFrom(name))),
  );
}
