// The view of a folder that has no layout yet.
import { attempt, fill, find, make, notify } from "./dom.js";
import { layout, reload } from "./layout.js";
import { call } from "./server.js";

/** @param {string} title @param {string} words @param {() => unknown} action */
function card(title, words, action) {
  return make("button", { onclick: attempt(action) }, make("b", {}, title), words);
}

/** @param {{template?: string, sketch?: string}} source */
async function start(source) {
  const { notes } = await call("start", source);
  await reload();
  if (notes.length)
    notify(
      ["The sketch was read. These remarks also stand at the top of the layout:", ...notes].join("\n• "),
    );
}

/** @param {string} name Of a sketch or a layout in the folder. */
export function startFrom(name) {
  return /\.ya?ml$/i.test(name) ? call("open", { name }).then(reload) : start({ sketch: name });
}

/** @param {{folder: string, templates: Record<string, string>}} opening */
export function showStart({ folder, templates }) {
  const { disk } = layout;
  find("#start-file").textContent = `${disk.layout} in ${folder}`;
  const cards = Object.entries(templates).map(([template, words]) =>
    card(template, words, () => start({ template })),
  );
  fill(
    find("#templates"),
    ...cards,
    card("minimal", "One thickener, with comments on what a layout can say", () => start({})),
  );
  fill(
    find("#existing"),
    ...disk.layouts.map((name) => card(name, "Open this layout", () => startFrom(name))),
    ...disk.sketches.map((name) => card(name, "Start from this sketch", () => startFrom(name))),
  );
}
