// The view of the findings: the report's own, with a way to look at any sensor and to record events.
import { showCharts } from "./chart_dialog.js";
import { ask } from "./dialog.js";
import { all, attempt, button, find, make } from "./dom.js";
import { edit, layout } from "./layout.js";
import { period, resultView } from "./results.js";
import { work } from "./server.js";

/**
 * @typedef {string | number} Time
 * @typedef {{variable: string, bias: number, start: Time, end: Time, shape: string}} Suspect
 * @typedef {{kind: string, current: boolean, suspects: Suspect[]}} Fault
 * @typedef {{kind?: string, sensor?: string, date?: string, from?: string, to?: string, bias?: string}} Draft
 */

const DAY = 86400000;
// Between the names of sensors that died together. No name has a line break.
const AND = "\nand ";
const view = find("#findings-view");
let dated = true;

export const showFindings = resultView(view, "findings", "Checking", equip);
find("#add-event").onclick = () => eventForm({});

/** @param {HTMLElement} result @param {{faults: Fault[]}} found */
function equip(result, { faults }) {
  for (const row of all(".timeline [data-sensor]", result)) {
    const name = row.dataset.sensor ?? "";
    const label = find("text", row);
    Object.assign(label, { tabIndex: 0, role: "button", ariaLabel: `Readings of ${name}` });
    label.onkeydown = attempt((event) => event.key === "Enter" && showSensor(name, ""));
    row.onclick = attempt(
      (event) =>
        !(/** @type {Element} */ (event.target).closest("a")) && showSensor(name, dayAt(row, event.clientX)),
    );
  }
  dated = JSON.parse(find(".timeline", result).dataset.scale ?? "").dated;
  faults.forEach((fault, n) => {
    const [best] = fault.suspects;
    if (!best) return;
    const sensor =
      fault.kind === "dead" ? fault.suspects.map((one) => one.variable).join(AND) : best.variable;
    const span = { sensor, from: day(best.start), to: fault.current ? "" : day(best.end) };
    const bias = best.shape === "gain" && fault.kind !== "dead" ? (100 * best.bias).toFixed(0) : "";
    const draft = { ...span, bias, date: day(best.end, fault.current ? 0 : 1) };
    const buttons = Object.entries({
      known: "Record as known",
      calibrated: "Record a calibration",
      ignore: "Ignore these readings",
    }).map(([kind, label]) => button(label, () => eventForm({ ...draft, kind }, fault), "small"));
    find(`#finding-${n + 1} .fault`, result).append(make("div", { className: "tools" }, ...buttons));
  });
}

/** @param {Time} time @param {number} later In days. */
function day(time, later = 0) {
  if (typeof time === "number") return String(Math.floor(time) + later);
  return new Date(Date.parse(time.slice(0, 10)) + later * DAY).toISOString().slice(0, 10);
}

/** The day under the mouse, or none left of the axis. @param {HTMLElement} row @param {number} x */
function dayAt(row, x) {
  const figure = /** @type {HTMLElement} */ (row.closest(".timeline"));
  const { left, right, first, last } = JSON.parse(figure.dataset.scale ?? "");
  const svg = /** @type {SVGSVGElement} */ (figure.querySelector("svg"));
  const share = (new DOMPoint(x, 0).matrixTransform(svg.getScreenCTM()?.inverse()).x - left) / (right - left);
  const number = first + Math.min(share, 0.9999) * (last - first);
  return share < 0 ? "" : day(dated ? new Date(number * DAY).toISOString() : number);
}

/** @param {string} name @param {string} date */
async function showSensor(name, date) {
  if (find(".result", view).classList.contains("stale")) return;
  const found = await work("sensor", { ...period, name }, find(".progress", view), "Drawing");
  if (found)
    showCharts(name, found.html, { "Record an event": () => eventForm({ sensor: name, date, from: date }) });
}

/** A finding's size is that of its first suspect, so it goes if another is chosen. @param {Draft} draft @param {Fault} [fault] */
function eventForm(draft, fault) {
  const suspects = fault?.suspects.map((one) => one.variable) ?? [];
  const sensors = layout.plant?.variables.filter((one) => one.measured).map((one) => one.name) ?? [];
  const type = dated ? "date" : "number";
  const kinds = [
    ["calibrated", "It was calibrated"],
    ["known", "It has a verified fault"],
    ["ignore", "Leave out its readings"],
  ];
  /** @type {import("./dialog.js").Field[]} */
  const fields = [
    {
      name: "sensor",
      label: "Sensor",
      value: draft.sensor,
      options: [...new Set([draft.sensor ?? sensors[0], ...suspects, ...sensors])].map((one) => [one]),
    },
    { name: "kind", label: "Event", value: draft.kind, options: kinds },
    {
      name: "date",
      label: "On",
      type,
      value: draft.date,
      required: true,
      when: ({ kind }) => kind === "calibrated",
    },
    { name: "from", label: "From", type, value: draft.from, when: ({ kind }) => kind !== "calibrated" },
    {
      name: "to",
      label: "To, if it is over",
      type,
      value: draft.to,
      when: ({ kind }) => kind !== "calibrated",
    },
    {
      name: "bias",
      label: "Too high by, in %",
      value: draft.bias,
      hint: "estimated from the data",
      when: ({ kind, sensor }) => kind === "known" && (!draft.bias || sensor === draft.sensor),
    },
    { name: "note", label: "Note" },
  ];
  const submit = (/** @type {Record<string, string>} */ { sensor, kind, date, from, to, bias, note }) =>
    edit({
      do: "event",
      keys: {
        date,
        from,
        to,
        [kind]: sensor.includes(AND) ? sensor.split(AND) : sensor,
        bias: bias && `${bias.replace(/\s*%$/, "")}%`,
        note,
      },
    });
  ask("Record an event", fields, "Record", submit, {
    note: "It goes into the layout's logbook, and the data is checked again with it.",
  });
}
