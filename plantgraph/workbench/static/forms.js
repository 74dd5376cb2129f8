// The forms for the plant, its units and its streams.
import { ask } from "./dialog.js";
import { button, make } from "./dom.js";
import { edit } from "./edits.js";
import { changedKeys, listOf, textOf, withValues } from "./fields.js";
import { layout } from "./layout.js";
import { sensorForm } from "./sensor_form.js";
import { call } from "./server.js";

/**
 * @typedef {import("./model.js").Plant} Plant @typedef {import("./model.js").Edit} Edit
 * @typedef {import("./dialog.js").Field} Field @typedef {import("./dialog.js").Values} Values
 */

const OUTSIDE = "environment";
const LABEL = { name: "label", label: "Label", hint: "shown in place of the name" };

/** @param {string} [value] @returns {Field} */
function nameField(value) {
  return { name: "name", label: "Name", value, required: true, hint: "short, as in tank_2" };
}

/**
 * A sensor without a column reads the one that has its own name, which a renaming changes.
 * @param {(values: Values) => boolean} when @returns {Field}
 */
function columnsField(when) {
  const options = [
    ["keep", "The same columns as before"],
    ["follow", "Columns with their new names"],
  ];
  const value = layout.disk.files.length ? "keep" : "follow";
  return { name: "columns", label: "Its sensors read", value, options, when };
}

/** @param {import("./model.js").Variable} variable */
const readsOwnName = ({ name, columns }) => columns.includes(name);

/** @param {Edit[]} edits */
const editIfAny = (edits) => !edits.length || edit(...edits);

/** @param {Plant} plant */
export function plantForm(plant) {
  const { compounds } = plant;
  const newName = (/** @type {Values} */ values, /** @type {number} */ n) => values[`compound${n}`];
  const anyRenamed = (/** @type {Values} */ values) =>
    compounds.some((compound, n) => newName(values, n) && newName(values, n) !== compound);
  const fields = [
    { name: "name", label: "Name of the plant", value: plant.name },
    ...compounds.map((value, n) => ({
      name: `compound${n}`,
      label: `Compound ${n + 1}`,
      value,
      hint: "removed",
    })),
    { name: "added", label: "Add compounds", hint: "as in COD, N, P" },
    columnsField((values) => anyRenamed(values) && plant.variables.some(readsOwnName)),
  ];
  const submit = (/** @type {Values} */ values) => {
    const keep_columns = values.columns !== "follow";
    const changed = compounds.map((name, n) => ({ name, to: newName(values, n) }));
    return editIfAny([
      ...(values.name === plant.name ? [] : [{ do: "name", name: values.name }]),
      ...changed.filter(({ to }) => !to).map(({ name }) => ({ do: "remove_compound", name })),
      ...changed
        .filter(({ name, to }) => to && to !== name)
        .map((renaming) => ({ do: "rename_compound", ...renaming, keep_columns })),
      ...(listOf(values.added) ?? []).map((name) => ({ do: "add_compound", name })),
    ]);
  };
  ask("The plant", fields, "Save", submit, {
    note: "Compounds are balanced besides water. Rename one here, or clear its field to remove it.",
  });
}

/** @param {Plant} plant @param {string} [name] @param {string} [on] The stream to put a new one on. */
export async function unitForm(plant, name, on = "") {
  const { keys } = name ? await call("settings", { kind: "unit", name }) : { keys: {} };
  const isMapping = (/** @type {unknown} */ value) => Boolean(value) && typeof value === "object";
  const kinds = [
    ["", "Tank or process"],
    ["splitter", "Splitter: one sample holds for all"],
  ];
  const outlets = plant.streams.filter((stream) => stream.source === name && stream.type === "liquid");
  /** @type {Field[]} */
  const tank = [
    { name: "volume", label: "Volume", hint: "of a tank, as in 2000 m3" },
    { name: "area", label: "Or its area", hint: "if its level is logged, as in 900 m2" },
    {
      name: "level",
      label: "And its level",
      hint: "the column",
      value: textOf(keys.level?.column ?? keys.level),
    },
  ];
  const settings = withValues(
    [
      LABEL,
      { name: "type", label: "Kind", options: kinds },
      { name: "reacts", label: "Converts", hint: "compounds without a balance here" },
      // A logged volume is chosen under Data.
      ...(isMapping(keys.volume) ? [] : tank),
    ],
    keys,
  );
  if (outlets.length) {
    const options = [["", "None"], ...outlets.map((stream) => [stream.name])];
    settings.push({ name: "slow_outlet", label: "Slow outlet", value: textOf(keys.slow_outlet), options });
  }
  const focus = (/** @type {Values} */ values) => `unit ${values.name}`;
  if (!name) {
    const options = [["", "No stream yet"], ...plant.streams.map((stream) => [stream.name])];
    const fields = [nameField(), ...settings, { name: "on", label: "Put it on", value: on, options }];
    const add = (/** @type {Values} */ values) =>
      edit({
        do: "unit",
        name: values.name,
        keys: changedKeys(settings, values, ["reacts"]),
        new: true,
        on: values.on,
      });
    return ask("Add a unit", fields, "Add", add, { focus });
  }
  const save = (/** @type {Values} */ values) => {
    const changed = changedKeys(settings, values, ["reacts"]);
    if (changed.level && isMapping(keys.level)) changed.level = { ...keys.level, column: changed.level };
    return editIfAny([
      ...(Object.keys(changed).length ? [{ do: "unit", name, keys: changed }] : []),
      ...(values.name === name ? [] : [{ do: "rename_unit", name, to: values.name }]),
    ]);
  };
  const others = {
    "Add inlet": () => streamForm(plant, undefined, { to: name }),
    "Add outlet": () => streamForm(plant, undefined, { from: name }),
    Remove: () => edit({ do: "remove_unit", name }),
  };
  ask(`Unit ${name}`, [nameField(name), ...settings], "Save", save, { others, focus });
}

/** @param {Plant} plant @param {string} [name] @param {{from?: string, to?: string}} ends Those of a new one. */
export async function streamForm(plant, name, ends = {}) {
  const { keys, sensors } = name
    ? await call("settings", { kind: "stream", name })
    : { keys: ends, sensors: [] };
  const places = [["", "Outside the plant"], ...plant.units.map((unit) => [unit.name, unit.label])];
  const end = (/** @type {string | undefined} */ unit) => (unit === OUTSIDE ? "" : (unit ?? ""));
  const kinds = [
    ["", "Water or sludge"],
    ["mass", "Gas: loads without water"],
    ["storage", "Storage"],
  ];
  const settings = withValues(
    [
      LABEL,
      { name: "from", label: "From", value: end(keys.from), options: places },
      { name: "to", label: "To", value: end(keys.to), options: places },
      { name: "type", label: "Kind", options: kinds },
      { name: "carries", label: "Carries", hint: "all compounds" },
    ],
    keys,
  );
  const focus = (/** @type {Values} */ values) => `stream ${values.name}`;
  if (!name) {
    const blank = settings.map((field) => ({ ...field, value: "" }));
    const add = (/** @type {Values} */ values) =>
      edit({ do: "stream", name: values.name, keys: changedKeys(blank, values, ["carries"]), new: true });
    return ask("Add a stream", [nameField(), ...settings], "Add", add, { focus });
  }
  const save = (/** @type {Values} */ values) => {
    const changed = changedKeys(settings, values, ["carries"]);
    const keep_columns = values.columns !== "follow";
    return editIfAny([
      ...(Object.keys(changed).length ? [{ do: "stream", name, keys: changed }] : []),
      ...(values.name === name ? [] : [{ do: "rename_stream", name, to: values.name, keep_columns }]),
    ]);
  };
  const hasDefaults = plant.variables.some((variable) => variable.stream === name && readsOwnName(variable));
  const fields = [
    nameField(name),
    columnsField((values) => hasDefaults && values.name !== name),
    ...settings,
  ];
  const buttons = sensors.map((/** @type {string} */ sensor) =>
    button(sensor.slice(name.length + 1), () => sensorForm(sensor), "small", `Settings of ${sensor}`),
  );
  const note = buttons.length > 0 && make("p", { className: "sensors" }, "Its sensors: ", ...buttons);
  const others = {
    "Put a unit on it": () => unitForm(plant, undefined, name),
    Remove: () => edit({ do: "remove_stream", name }),
  };
  ask(`Stream ${name}`, fields, "Save", save, { note, others, focus });
}
