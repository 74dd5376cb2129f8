// Finding a unit, a stream or a sensor in the diagram: by its name, its label, its tag or its column.
import * as diagram from "./diagram.js";
import { find } from "./dom.js";
import { layout } from "./layout.js";

/** @typedef {import("./diagram.js").Thing} Thing */

const input = /** @type {HTMLInputElement} */ (find("#search"));
/** @type {Thing[]} */
let matches = [];
let current = 0;

/** @param {(thing: Thing) => unknown} point */
export function setUpSearch(point) {
  const reveal = () => {
    find("#matches").textContent = matches.length
      ? `${current + 1} of ${matches.length}`
      : input.value && "None";
    if (!matches.length) return;
    point(matches[current]);
    diagram.controlOf(matches[current])?.scrollIntoView({ block: "center", inline: "center" });
  };
  input.oninput = () => (markMatches(), reveal());
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!matches.length || !(step || event.key === "Enter")) return;
    event.preventDefault();
    if (!step) return diagram.controlOf(matches[current])?.focus();
    current = (current + step + matches.length) % matches.length;
    reveal();
  };
}

/** A variable matches by its name only if the search has a dot, or each of a stream's would match. */
export function markMatches() {
  const wanted = input.value.trim().toLowerCase();
  const has = (/** @type {(string | null)[]} */ ...texts) =>
    Boolean(wanted) && texts.some((text) => text?.toLowerCase().includes(wanted));
  const { units = [], streams = [], variables = [] } = layout.plant ?? {};
  const things = (/** @type {Thing["kind"]} */ kind, /** @type {{name: string}[]} */ parts) =>
    parts.map(({ name }) => ({ kind, name }));
  const sensors = variables.filter(({ name, stream, tag, columns }) =>
    has(
      wanted.includes(".") ? name : name.slice(stream.length),
      tag,
      ...columns.filter((column) => column !== name),
    ),
  );
  matches = [
    ...things(
      "unit",
      units.filter(({ name, label }) => has(name, label)),
    ),
    ...things(
      "stream",
      streams.filter(({ name, label }) => has(name, label)),
    ),
    ...things("variable", sensors),
  ];
  matches.sort((a, b) => Number(b.name.toLowerCase() === wanted) - Number(a.name.toLowerCase() === wanted));
  current = 0;
  diagram.markMatches(matches);
}
