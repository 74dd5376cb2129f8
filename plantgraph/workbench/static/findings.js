// The view of the findings: the report's own, with a way to look at any sensor and to record a finding.
import { showCharts } from "./chart_dialog.js";
import { ask } from "./dialog.js";
import { all, attempt, button, find, make } from "./dom.js";
import { textOf } from "./fields.js";
import { calendar, eventForm, eventText, record, showLogbook, timeType } from "./logbook.js";
import { period, resultView } from "./results.js";
import { work } from "./server.js";

/**
 * @typedef {object} Entries What `recording.py` offers for a finding.
 * @property {import("./model.js").Keys[]} events Those that record it as known.
 * @property {string[]} sensors
 * @property {string} from
 * @property {string} to Empty while it lasts.
 * @property {string} calibrated
 * @property {string} remark
 */

const DAY = 86400000;
const view = find("#findings-view");
const updateResult = resultView(view, "findings", "Checking", { addControls });
find("#add-event").onclick = () => eventForm({});

export function showFindings() {
  return Promise.all([showLogbook(), updateResult()]);
}

/** @param {HTMLElement} result @param {{faults: {events: boolean, sensors: boolean}[]}} findings */
function addControls(result, { faults }) {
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
  calendar.dated = JSON.parse(find(".timeline", result).dataset.scale ?? "").dated;
  faults.forEach(({ events, sensors }, number) => {
    const labels = {
      known: events && "Record as known",
      calibrated: sensors && "Record a calibration",
      ignore: sensors && "Ignore these readings",
    };
    const buttons = Object.entries(labels).map(
      ([kind, label]) => label && button(label, () => recordFinding(number, kind), "small"),
    );
    find(`#finding-${number + 1} .fault`, result).append(make("div", { className: "tools" }, ...buttons));
  });
}

const isStale = () => find(".result", view).classList.contains("stale");

/** @param {number} number @param {string} kind */
async function recordFinding(number, kind) {
  if (isStale()) return;
  /** @type {Entries | null} */
  const entries = await work(
    "events",
    { ...period, number },
    find(".progress", view),
    "Dating it in all the data",
  );
  if (!entries) return;
  const { events, sensors, from, to, calibrated, remark } = entries;
  if (kind !== "known") return eventForm({ kind, sensors, from, to, date: calibrated });
  // Only a single period can be changed here. The logbook changes the others.
  const [first] = events;
  const type = timeType(first.from, first.to);
  const dates = [
    { name: "from", label: "From", type, value: textOf(first.from) },
    { name: "to", label: "To, if it is over", type, value: textOf(first.to) },
  ];
  const bias = {
    name: "bias",
    label: "Too high by",
    value: textOf(first.bias),
    hint: "estimated from the data",
  };
  const hasOnePeriod = events.every(
    (event) => !event.date && event.from === first.from && event.to === first.to,
  );
  const fields = [
    ...(hasOnePeriod ? dates : []),
    ...(events.length === 1 && first.bias ? [bias] : []),
    { name: "note", label: "Note", value: textOf(first.note) },
  ];
  const summary =
    events.length > 3
      ? `${eventText(first)}, and ${events.length - 1} more entries`
      : events.map(eventText).join("; ");
  const others = { "Another sensor…": () => eventForm({ kind, sensors, from, to }) };
  ask(
    "Record as known",
    fields,
    "Record",
    (keys) => record(...events.map((event) => ({ ...event, ...keys }))),
    {
      note: `${summary}. ${remark}`,
      others,
      focus: () => "Record an event",
    },
  );
}

/** The day under the mouse, or none left of the axis. @param {HTMLElement} row @param {number} x */
function dayAt(row, x) {
  const figure = /** @type {HTMLElement} */ (row.closest(".timeline"));
  const { left, right, first, last } = JSON.parse(figure.dataset.scale ?? "");
  const svg = /** @type {SVGSVGElement} */ (figure.querySelector("svg"));
  const share = (new DOMPoint(x, 0).matrixTransform(svg.getScreenCTM()?.inverse()).x - left) / (right - left);
  const day = Math.floor(first + Math.min(share, 0.9999) * (last - first));
  if (share < 0) return "";
  return calendar.dated ? new Date(day * DAY).toISOString().slice(0, 10) : String(day);
}

/** @param {string} name @param {string} date */
async function showSensor(name, date) {
  if (isStale()) return;
  const charts = await work("sensor", { ...period, name }, find(".progress", view), "Drawing");
  const actions = { "Record an event": () => eventForm({ sensors: [name], date, from: date }) };
  if (charts) showCharts(name, charts.html, actions);
}
