// The live diagram. The server draws it once for each shape of the plant; the marks are set here.
import { all, find } from "./dom.js";

/** @typedef {"unit" | "stream" | "variable"} Kind @typedef {{kind: Kind, name: string}} Thing */

const KINDS = /** @type {Kind[]} */ (["variable", "unit", "stream"]);
const THINGS = KINDS.map((kind) => `[data-${kind}]`).join();
/** @type {Record<string, number[]>} */
const WAYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// In milliseconds. On its way to the panels, the mouse passes over other things.
const DWELL = 120;

const holder = find("#diagram");
let drawn = "";

/** @param {EventTarget | null} target @returns {Thing | null} */
function thingAt(target) {
  const element = /** @type {HTMLElement | null} */ (
    target instanceof Element ? target.closest(THINGS) : null
  );
  const kind = KINDS.find((one) => element?.dataset[one] !== undefined);
  return element && kind ? { kind, name: element.dataset[kind] ?? "" } : null;
}

/** @param {(thing: Thing) => void} point @param {(thing: Thing) => void} act */
export function listen(point, act) {
  let timer = 0;
  const on = (/** @type {Event} */ event, /** @type {typeof act} */ action) => {
    const thing = thingAt(event.target);
    if (thing) action(thing);
  };
  holder.onmouseover = (event) => on(event, (thing) => (timer = setTimeout(() => point(thing), DWELL)));
  holder.onmouseout = () => clearTimeout(timer);
  holder.addEventListener("focusin", (event) => {
    for (const one of all("[role=button]", holder)) one.tabIndex = one === event.target ? 0 : -1;
    on(event, point);
  });
  holder.onclick = (event) => on(event, act);
  holder.onkeydown = (event) => {
    if (event.key in WAYS) neighbour(/** @type {Element} */ (event.target), WAYS[event.key])?.focus();
    else if (event.key === "Enter" || event.key === " ") on(event, act);
    else return;
    event.preventDefault();
  };
  const zoom = (/** @type {number} */ factor) => {
    const now = Number(holder.style.getPropertyValue("--zoom") || 1);
    holder.style.setProperty("--zoom", String(Math.min(Math.max(now * factor, 1), 30)));
  };
  find("#larger").onclick = () => zoom(1.4);
  find("#smaller").onclick = () => zoom(1 / 1.4);
}

/** The nearest in that direction. A stream's place is that of its name. @param {Element} from @param {number[]} way */
function neighbour(from, [across, down]) {
  const centre = (/** @type {Element} */ one) => {
    const box = (one.querySelector("text") ?? one).getBoundingClientRect();
    return [box.x + box.width / 2, box.y + box.height / 2];
  };
  const [x, y] = centre(from);
  const scored = all("[role=button]", holder).map((one) => {
    const [dx, dy] = centre(one).map((own, axis) => own - [x, y][axis]);
    const ahead = dx * across + dy * down;
    return { one, cost: ahead > 2 ? ahead + 2.5 * Math.abs(dx * down - dy * across) : Infinity };
  });
  return scored.filter(({ cost }) => cost < Infinity).sort((a, b) => a.cost - b.cost)[0]?.one;
}

/** @param {import("./model.js").Plant} plant */
export function show(plant) {
  if (plant.svg !== drawn) {
    const focused = thingAt(document.activeElement);
    holder.innerHTML = drawn = plant.svg;
    // A small plant is not blown up to fill the room.
    const svg = /** @type {SVGSVGElement} */ (holder.firstElementChild);
    svg.style.maxWidth = `calc(${1.7 * svg.viewBox.baseVal.width}px * var(--zoom, 1))`;
    // A long one is folded into bands, which would be too small to read all at once.
    if (svg.viewBox.baseVal.height > svg.viewBox.baseVal.width) svg.style.height = "auto";
    const controls = all(
      "[data-variable], .unit[data-unit], .splitter[data-unit], .label[data-stream]",
      holder,
    );
    for (const one of controls) {
      const thing = thingAt(one);
      Object.assign(one, {
        role: "button",
        tabIndex: one === controls[0] ? 0 : -1,
        ariaLabel: `${thing?.kind} ${thing?.name}`,
      });
    }
    controls.find((one) => one.ariaLabel === `${focused?.kind} ${focused?.name}`)?.focus();
  }
  const variables = new Map(plant.variables.map((one) => [one.name, one]));
  for (const chip of all("[data-variable]", holder)) {
    const variable = variables.get(chip.dataset.variable ?? "");
    chip.setAttribute("class", variable?.class ?? "");
    chip.ariaLabel = `${variable?.name}: ${variable?.meaning}`;
  }
  highlight({});
}

/**
 * What is `inside` stays, and all else pales. Variables may be marked as `new` or as `gained`.
 * @param {{units?: string[], streams?: string[], inside?: string[], new?: string[], gained?: string[]}} marks
 */
export function highlight(marks) {
  const variables = [...(marks.inside ?? []), ...(marks.new ?? []), ...(marks.gained ?? [])];
  const inside = { unit: marks.units ?? [], stream: marks.streams ?? [], variable: variables };
  holder.firstElementChild?.classList.toggle("pointing", variables.length > 0);
  for (const element of all(THINGS, holder)) {
    const { kind, name } = /** @type {Thing} */ (thingAt(element));
    element.classList.toggle("inside", inside[kind].includes(name));
    element.classList.toggle("new", kind === "variable" && Boolean(marks.new?.includes(name)));
    element.classList.toggle("gained", kind === "variable" && Boolean(marks.gained?.includes(name)));
  }
  holder
    .querySelector(marks.new ? ".new" : ".inside")
    ?.scrollIntoView({ block: "nearest", inline: "nearest" });
}
