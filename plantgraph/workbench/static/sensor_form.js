// The form with the settings of a sensor, or of a tank's level.
import { ask } from "./dialog.js";
import { edit, editOwnLine } from "./edits.js";
import { changedKeys, textOf, withValues } from "./fields.js";
import { call } from "./server.js";

/**
 * @typedef {import("./dialog.js").Field} Field @typedef {import("./dialog.js").Values} Values
 * @typedef {{keys: import("./model.js").Keys, quantity: string, ending: string | null, solids: string[]}} Settings
 */

const SOURCES = [
  ["column", "A column"],
  ["formula", "A formula on columns"],
  ["value", "A known constant"],
];

/** @param {string} variable @param {boolean} ownLine Whether it is never for the other lines of a block. */
export async function sensorForm(variable, ownLine = false) {
  /** @type {Settings} */
  const settings = await call("settings", { kind: "sensor", name: variable });
  const { keys, quantity, ending } = settings;
  const isLevel = quantity === "length" || quantity === "volume";
  const isDevice = "weir" in keys || "pumps" in keys;
  const source = ["formula", "value"].find((key) => key in keys) ?? "column";
  const keyFields = withValues(
    [...(isDevice ? [] : readingFields(settings, variable)), ...(isLevel ? [] : instrumentFields())],
    keys,
  );
  /** @type {Field[]} */
  const fields = [
    ...(ending ? [{ name: "ending", label: "Its name ends in", value: ending, required: true }] : []),
    ...(isDevice
      ? []
      : [{ name: "source", label: "It is", value: source, options: SOURCES.slice(0, isLevel ? 2 : 3) }]),
    ...keyFields,
  ];
  const apply = ownLine ? editOwnLine : edit;
  const save = (/** @type {Values} */ values) => {
    const changed = changedKeys(keyFields, values, ["missing"]);
    if (values.source === "value" && keys.where) changed.where = null;
    if (values.source !== "column" && keys.column) changed.column = null;
    const edits = [
      ...(Object.keys(changed).length ? [{ do: "measure", variable, keys: changed }] : []),
      ...(ending && values.ending !== ending ? [{ do: "rename_sensor", variable, to: values.ending }] : []),
    ];
    return !edits.length || apply(...edits);
  };
  /** @type {Record<string, () => unknown>} */
  const others = isLevel ? {} : { "Remove sensor": () => apply({ do: "unmeasure", variable }) };
  const note = Array.isArray(keys.column) && `It is the sum of ${textOf(keys.column)}.`;
  ask(`${isLevel ? "Level" : "Sensor"} ${variable}`, fields, "Save", save, { note, others });
}

/** How its numbers are read. @param {Settings} settings @param {string} variable @returns {Field[]} */
function readingFields({ keys, quantity, solids }, variable) {
  const isRate = quantity === "flow" || quantity === "load";
  const from = (/** @type {string} */ source) => (/** @type {Values} */ values) => values.source === source;
  const readings = [
    ["", "As the data shows"],
    ["rate", isRate ? "Rates, or each row's amount" : "Single readings"],
    ...(isRate
      ? [
          ["counter", "A running total"],
          ["amount", "Amounts that add up"],
        ]
      : []),
    ["on_change", "Logged on change"],
  ];
  const blanks = [
    ["", "Not said"],
    ["missing", "No reading"],
    ["zero", "Nothing flowed"],
  ];
  const regressions = [["", "Leave them empty"], ...solids.map((name) => [name, `Regress on ${name}`])];
  // The long form of a regression, with its model, has no text and stays unless another is chosen.
  const regression = keys.regress && !textOf(keys.regress) ? "as written" : textOf(keys.regress);
  const fields = [
    !Array.isArray(keys.column) && { name: "column", label: "Column", hint: variable, when: from("column") },
    {
      name: "formula",
      label: "Formula",
      hint: "as in mean(`A 1`, `A 2`)",
      required: true,
      when: from("formula"),
    },
    { name: "value", label: "Value", hint: "as in 412 g/L", required: true, when: from("value") },
    { name: "unit", label: "Unit", hint: "as the file states it" },
    { name: "reading", label: "Its numbers are", options: readings },
    isRate && { name: "blank", label: "A blank means", options: blanks },
    { name: "missing", label: "No reading if", hint: "numbers, as in 0, -9999" },
    { name: "shift", label: "Shift its times by", hint: "as in -1 d" },
    isRate && { name: "density", label: "Density", hint: "if it is weighed, as in 1000 kg/m3" },
    quantity === "load" && { name: "content", label: "Content", hint: "of a volume, as in 1.8 kg/m3" },
    quantity === "concentration" && {
      name: "regress",
      label: "Days without one",
      value: regression,
      options: regressions,
    },
  ];
  return fields.filter((field) => field !== false);
}

/** @returns {Field[]} */
function instrumentFields() {
  return [
    { name: "tag", label: "Tag", hint: "the plant's name for it, as in FIT-101" },
    { name: "error", label: "Scatter", hint: "of one reading, as in 3%" },
    { name: "accuracy", label: "Accuracy", hint: "its lasting error, as in 2%" },
  ];
}
