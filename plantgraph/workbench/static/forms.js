// The forms that add and change units and streams.
import { ask } from "./dialog.js";
import { edit } from "./layout.js";

/** @typedef {import("./model.js").Plant} Plant @typedef {import("./dialog.js").Field} Field */

const OUTSIDE = "environment";

/** @param {string} text */
function list(text) {
  const names = text.split(/[\s,]+/).filter(Boolean);
  return names.length ? names : null;
}

/** Only what was changed is written, so that the rest keeps its form. @param {Record<string, unknown>} keys @param {Record<string, unknown>} old */
function changed(keys, old) {
  return Object.fromEntries(
    Object.entries(keys).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(old[key])),
  );
}

/** @param {{name: string, label: string} | undefined} thing @returns {Field[]} */
function naming(thing) {
  const label = {
    name: "label",
    label: "Label",
    hint: "shown in place of the name",
    value: thing?.label === thing?.name ? "" : thing?.label,
  };
  return thing
    ? [label]
    : [{ name: "name", label: "Name", required: true, hint: "short, as in tank_2" }, label];
}

/** @param {Field[]} fields */
function start(fields) {
  return Object.fromEntries(fields.map((one) => [one.name, one.value ?? ""]));
}

/** @param {Plant} plant @param {string} [name] @param {string} [on] The stream to put a new one on. */
export function unitForm(plant, name, on = "") {
  const unit = plant.units.find((one) => one.name === name);
  /** @type {Field[]} */
  const fields = [
    ...naming(unit),
    {
      name: "type",
      label: "Kind",
      value: unit?.splitter ? "splitter" : "",
      options: [
        ["", "Tank or process"],
        ["splitter", "Splitter: one sample holds for all"],
      ],
    },
    {
      name: "reacts",
      label: "Converts",
      value: unit?.reacts.join(", "),
      hint: "compounds without a balance here",
      when: ({ type }) => !type,
    },
    {
      name: "volume",
      label: "Volume",
      value: unit?.volume,
      hint: "of a tank, as in 2000 m3",
      when: ({ type }) => !type,
    },
  ];
  const streams = [["", "No stream yet"], ...plant.streams.map((one) => [one.name])];
  if (!unit) fields.push({ name: "on", label: "Put it on", value: on, options: streams });
  const keys = (/** @type {Record<string, string>} */ { label, type, reacts, volume }) => ({
    label,
    type,
    volume,
    reacts: list(reacts),
  });
  const submit = (/** @type {Record<string, string>} */ values) =>
    edit({
      do: "unit",
      name: name ?? values.name,
      keys: changed(keys(values), keys(start(fields))),
      new: !unit,
      on: values.on,
    });
  if (!unit) return ask("Add a unit", fields, "Add", submit);
  const others = {
    "Add inlet": () => streamForm(plant, undefined, { to: name }),
    "Add outlet": () => streamForm(plant, undefined, { from: name }),
    Remove: () => edit({ do: "remove_unit", name }),
  };
  ask(`Unit ${name}`, fields, "Save", submit, { others });
}

/** @param {Plant} plant @param {string} [name] @param {{from?: string, to?: string}} ends Those of a new one. */
export function streamForm(plant, name, ends = {}) {
  const stream = plant.streams.find((one) => one.name === name);
  const options = [["", "Outside the plant"], ...plant.units.map((one) => [one.name, one.label])];
  const end = (/** @type {string | undefined} */ unit) => (unit === OUTSIDE ? "" : unit);
  const kinds = [
    ["", "Water or sludge"],
    ["mass", "Gas: loads without water"],
    ["storage", "Storage"],
  ];
  const some = stream && stream.carries.length < plant.compounds.length;
  /** @type {Field[]} */
  const fields = [
    ...naming(stream),
    { name: "from", label: "From", value: end(stream?.source ?? ends.from), options },
    { name: "to", label: "To", value: end(stream?.target ?? ends.to), options },
    { name: "type", label: "Kind", value: stream?.type === "liquid" ? "" : stream?.type, options: kinds },
    {
      name: "carries",
      label: "Carries",
      value: some ? stream.carries.join(", ") : "",
      hint: "all compounds",
    },
  ];
  const keys = (/** @type {Record<string, string>} */ { label, from, to, type, carries }) => ({
    label,
    from,
    to,
    type,
    carries: list(carries),
  });
  const submit = (/** @type {Record<string, string>} */ values) =>
    edit({
      do: "stream",
      name: name ?? values.name,
      keys: changed(keys(values), stream ? keys(start(fields)) : {}),
      new: !stream,
    });
  if (!stream) return ask("Add a stream", fields, "Add", submit);
  const others = {
    "Put a unit on it": () => unitForm(plant, undefined, name),
    Remove: () => edit({ do: "remove_stream", name }),
  };
  ask(`Stream ${name}`, fields, "Save", submit, { others });
}
