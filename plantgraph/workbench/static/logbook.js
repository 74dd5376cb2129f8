// The layout's events: their list, and the forms that record, end and change one.
import { ask } from "./dialog.js";
import { button, counted, fill, find, keepingFocus, make } from "./dom.js";
import { edit } from "./edits.js";
import { changedKeys, textOf, withValues } from "./fields.js";
import { layout } from "./layout.js";
import { call } from "./server.js";

/**
 * @typedef {import("./model.js").Keys} Event
 * @typedef {{kind?: string, sensors?: string[], date?: string, from?: string, to?: string}} Draft
 */

// Between the names of sensors that share an event. No name has a line break.
const AND = "\nand ";
/** What each kind of event says of its names. @type {Record<string, string>} */
const KINDS = {
  calibrated: "calibrated",
  known: "a verified fault",
  ignore: "readings left out",
  idle: "out of service",
  unit: "another size",
};
/** @type {Record<string, string>} */
const CAUSES = { swap: "swapped", stream: "a stream that the layout lacks", ratio: "does not hold" };
const holder = /** @type {HTMLDetailsElement} */ (find("#logbook"));
let shownVersion = "";

/** Whether the data has dates, or else counts days. The findings tell. */
export const calendar = { dated: true };

export async function showLogbook() {
  const { version, valid } = layout;
  if (shownVersion === version) return;
  shownVersion = version;
  /** @type {{events: Event[]}} */
  const { events } = valid ? await call("settings", { kind: "events" }) : { events: [] };
  if (shownVersion !== version) return;
  holder.hidden = !events.length;
  find("summary", holder).textContent = `Logbook: ${counted(events.length, "event")}`;
  keepingFocus(holder, () => fill(find("tbody", holder), ...events.map(row)));
}

/** @param {Event} event */
export function eventText(event) {
  const kind = Object.keys(KINDS).find((key) => event[key]) ?? "";
  const details = Object.entries(event)
    .filter(([key, value]) => value && ![kind, "cause", "date", "from", "to", "note"].includes(key))
    .map(([key, value]) => `, ${key} ${textOf(value)}`);
  return `${textOf(event[kind])}: ${CAUSES[textOf(event.cause)] ?? KINDS[kind]}${details.join("")}`;
}

/** @param {Event} event */
function periodText({ date, from, to }) {
  if (date) return textOf(date);
  if (from && to) return `${from} to ${to}`;
  return from ? `since ${from}` : to ? `until ${to}` : "throughout";
}

/** @param {Event} event @param {number} position */
function row(event, position) {
  const name = `event ${position + 1}`;
  const isOpen = !event.date && !event.to;
  return make(
    "tr",
    {},
    make("td", {}, periodText(event)),
    make("td", {}, eventText(event)),
    make("td", { className: "quiet" }, textOf(event.note)),
    make(
      "td",
      {},
      isOpen && button("End", () => endForm(event, position), "small", `End ${name}`),
      " ",
      button("Change", () => changeForm(event, position), "small", `Change ${name}`),
      " ",
      button("Remove", () => edit({ do: "remove_event", position }), "small", `Remove ${name}`),
    ),
  );
}

/** A date picker cannot hold a time of day, nor the number of a day. @param {import("./model.js").Written[]} times */
export function timeType(...times) {
  const given = times.filter(Boolean).map(textOf);
  const isDate = given.length ? given.every((time) => /^\d{4}-\d\d-\d\d$/.test(time)) : calendar.dated;
  return isDate ? "date" : "text";
}

/** @param {Event} event @param {number} position */
function endForm(event, position) {
  const field = { name: "to", label: "Its last day", type: timeType(event.from), required: true };
  ask("End the event", [field], "End", (keys) => edit({ do: "change_event", position, keys }), {
    note: `${eventText(event)}, ${periodText(event)}.`,
    focus: () => `Change event ${position + 1}`,
  });
}

/** @param {Event} event @param {number} position */
function changeForm(event, position) {
  const type = timeType(event.date, event.from, event.to);
  const period = [
    { name: "from", label: "From", type },
    { name: "to", label: "To, if it is over", type },
  ];
  const fields = withValues(
    [
      ...(event.date ? [{ name: "date", label: "On", type, required: true }] : period),
      ...(event.known && !event.cause
        ? [{ name: "bias", label: "Too high by", hint: "as in 10%, or estimated" }]
        : []),
      ...(event.volume ? [{ name: "volume", label: "Volume", required: true }] : []),
      { name: "note", label: "Note" },
    ],
    event,
  );
  const save = (/** @type {Record<string, string>} */ values) =>
    edit({ do: "change_event", position, keys: changedKeys(fields, values) });
  ask("Change the event", fields, "Save", save, { note: `${eventText(event)}.` });
}

/** The logbook opens, to show what was recorded. @param {Event[]} events */
export async function record(...events) {
  const done = await edit(...events.map((keys) => ({ do: "event", keys })));
  holder.open = true;
  return done;
}

/** @param {Draft} draft */
export function eventForm({ kind, sensors = [], date, from, to }) {
  const { variables = [], units = [], streams = [] } = layout.plant ?? {};
  const names = new Set([
    sensors.join(AND),
    ...sensors,
    ...variables.filter(({ measured }) => measured).map(({ name }) => name),
  ]);
  const type = timeType(date ?? null, from ?? null, to ?? null);
  const kinds = [
    ["calibrated", "A sensor was calibrated"],
    ["known", "A sensor has a verified fault"],
    ["ignore", "Leave out a sensor's readings"],
    ["idle", "A unit or a stream was out of service"],
  ];
  const parts = [...new Set([...units, ...streams].map(({ name }) => name))].map((name) => [name]);
  /** @type {import("./dialog.js").Field[]} */
  const fields = [
    { name: "kind", label: "Event", value: kind, options: kinds },
    {
      name: "sensor",
      label: "Sensor",
      options: [...names].filter(Boolean).map((name) => [name]),
      when: ({ kind }) => kind !== "idle",
    },
    { name: "part", label: "Unit or stream", options: parts, when: ({ kind }) => kind === "idle" },
    {
      name: "date",
      label: "On",
      type,
      value: date,
      required: true,
      when: ({ kind }) => kind === "calibrated",
    },
    { name: "from", label: "From", type, value: from, when: ({ kind }) => kind !== "calibrated" },
    { name: "to", label: "To, if it is over", type, value: to, when: ({ kind }) => kind !== "calibrated" },
    {
      name: "bias",
      label: "Too high by, in %",
      hint: "estimated from the data",
      when: ({ kind }) => kind === "known",
    },
    { name: "note", label: "Note" },
  ];
  const submit = (/** @type {Record<string, string>} */ { kind, sensor, part, date, from, to, bias, note }) =>
    record({
      date,
      from,
      to,
      [kind]: part || (sensor.includes(AND) ? sensor.split(AND) : sensor),
      bias: bias && `${bias.replace(/\s*%$/, "")}%`,
      note,
    });
  ask("Record an event", fields, "Record", submit, {
    note: "It goes into the layout's logbook, and the data is checked again with it.",
    focus: () => "Record an event",
  });
}
