// The live diagram. The server draws it once for each shape of the plant; the marks are set here.
import { all, find } from "./dom.js";

/** @typedef {"unit" | "stream" | "variable"} Kind @typedef {{kind: Kind, name: string}} Thing */

const KINDS = /** @type {Kind[]} */ (["variable", "unit", "stream"]);
const THINGS = KINDS.map((kind) => `[data-${kind}]`).join();
/** @type {Record<string, number[]>} */
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// In milliseconds. On its way to the panels, the mouse passes over other things.
const DWELL = 120;

const holder = find("#diagram");
const unfold = find("#unfold");
let drawn = "";

/** @param {EventTarget | null} target @returns {Thing | null} */
function thingAt(target) {
  const element = /** @type {HTMLElement | null} */ (
    target instanceof Element ? target.closest(THINGS) : null
  );
  const kind = KINDS.find((name) => element?.dataset[name] !== undefined);
  return element && kind ? { kind, name: element.dataset[kind] ?? "" } : null;
}

/** Whether it is drawn for one of the names. A folded line stands for several. @param {HTMLElement} element @param {string[]} names */
function standsFor(element, names) {
  /** @type {string[]} */
  const own = element.dataset.equals ? JSON.parse(element.dataset.equals) : [thingAt(element)?.name];
  return own.some((name) => names.includes(name));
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
    for (const control of all("[role=button]", holder)) control.tabIndex = control === event.target ? 0 : -1;
    on(event, point);
  });
  // The second click of a double click would take the first one back.
  holder.onclick = (event) => event.detail < 2 && on(event, act);
  holder.onkeydown = (event) => {
    if (event.key in DIRECTIONS)
      neighbour(/** @type {Element} */ (event.target), DIRECTIONS[event.key])?.focus();
    else if (event.key === "Enter" || event.key === " ") {
      if (!event.repeat) on(event, act);
    } else return;
    event.preventDefault();
  };
  const zoom = (/** @type {number} */ factor) => {
    const current = Number(holder.style.getPropertyValue("--zoom") || 1);
    holder.style.setProperty("--zoom", String(Math.min(Math.max(current * factor, 1), 30)));
  };
  find("#larger").onclick = () => zoom(1.4);
  find("#smaller").onclick = () => zoom(1 / 1.4);
}

/** The nearest in that direction. A stream's place is that of its name. @param {Element} from @param {number[]} way */
function neighbour(from, [across, down]) {
  const centre = (/** @type {Element} */ element) => {
    const box = (element.querySelector("text") ?? element).getBoundingClientRect();
    return [box.x + box.width / 2, box.y + box.height / 2];
  };
  const [x, y] = centre(from);
  const scored = all("[role=button]", holder).map((control) => {
    const [dx, dy] = centre(control).map((position, axis) => position - [x, y][axis]);
    const ahead = dx * across + dy * down;
    return { control, cost: ahead > 2 ? ahead + 2.5 * Math.abs(dx * down - dy * across) : Infinity };
  });
  return scored.filter(({ cost }) => cost < Infinity).sort((a, b) => a.cost - b.cost)[0]?.control;
}

/** @param {import("./model.js").Plant} plant */
export function show(plant) {
  unfold.hidden = !plant.folded_svg;
  unfold.onclick = () => {
    unfold.ariaPressed = String(unfold.ariaPressed !== "true");
    show(plant);
  };
  const wanted = (unfold.ariaPressed !== "true" && plant.folded_svg) || plant.svg;
  if (wanted !== drawn) {
    const focused = thingAt(document.activeElement);
    holder.innerHTML = drawn = wanted;
    // A small plant is not blown up to fill the room.
    const svg = /** @type {SVGSVGElement} */ (holder.firstElementChild);
    svg.style.maxWidth = `calc(${1.7 * svg.viewBox.baseVal.width}px * var(--zoom, 1))`;
    // A long one is cut into strips, which would be too small to read all at once.
    if (svg.viewBox.baseVal.height > svg.viewBox.baseVal.width) svg.style.height = "auto";
    const controls = all(
      "[data-variable], .unit[data-unit], .splitter[data-unit], .label[data-stream]",
      holder,
    );
    for (const control of controls) {
      const thing = thingAt(control);
      Object.assign(control, {
        role: "button",
        tabIndex: control === controls[0] ? 0 : -1,
        ariaLabel: `${thing?.kind} ${thing?.name}`,
      });
    }
    if (focused) controlOf(focused)?.focus();
  }
  const variables = new Map(plant.variables.map((variable) => [variable.name, variable]));
  for (const chip of all("[data-variable]", holder)) {
    const variable = variables.get(chip.dataset.variable ?? "");
    chip.setAttribute("class", variable?.class ?? "");
    chip.ariaLabel = `${variable?.name}: ${variable?.meaning}`;
  }
  highlight({});
}

/** @param {Thing} thing */
export function controlOf({ kind, name }) {
  return all(`[role=button][data-${kind}]`, holder).find((control) => standsFor(control, [name]));
}

/** @param {Thing[]} things */
export function markMatches(things) {
  for (const kind of KINDS) {
    const names = things.filter((thing) => thing.kind === kind).map((thing) => thing.name);
    for (const element of all(`[data-${kind}]`, holder))
      element.classList.toggle("match", standsFor(element, names));
  }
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
    const { kind } = /** @type {Thing} */ (thingAt(element));
    element.classList.toggle("inside", standsFor(element, inside[kind]));
    element.classList.toggle("new", kind === "variable" && standsFor(element, marks.new ?? []));
    element.classList.toggle("gained", kind === "variable" && standsFor(element, marks.gained ?? []));
  }
  holder
    .querySelector(marks.new ? ".new" : ".inside")
    ?.scrollIntoView({ block: "nearest", inline: "nearest" });
}
