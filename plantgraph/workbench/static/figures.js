// The forms for the layout's figures, and for the range in which each is expected.
import { ask, dialog } from "./dialog.js";
import { button, make } from "./dom.js";
import { edit } from "./edits.js";
import { changedKeys, textOf, withValues } from "./fields.js";
import { call } from "./server.js";

/** @typedef {import("./model.js").Keys} Keys */

/** An open end is empty. @param {Keys} keys */
function rangeOf({ expect }) {
  return Array.isArray(expect) ? expect.map(textOf) : ["", ""];
}

/** @param {Keys} keys */
function rangeText(keys) {
  const [low, high] = rangeOf(keys);
  const range = low && high ? `${low} to ${high}` : low ? `at least ${low}` : high && `at most ${high}`;
  return range && `${range} ${textOf(keys.unit)}`;
}

export async function showFigures() {
  /** @type {{figures: [string, Keys][]}} */
  const { figures } = await call("settings", { kind: "figures" });
  const open = (/** @type {string} */ name, keys = {}) => (figureForm(name, keys), element.close());
  const rows = figures.map(([name, keys]) =>
    make(
      "tr",
      {},
      make("td", {}, textOf(keys.label) || name),
      make("td", {}, rangeText(keys)),
      make(
        "td",
        { className: "number" },
        button("Change", () => open(name, keys), "small", `Change ${name}`),
      ),
    ),
  );
  const element = dialog(
    "Figures",
    make(
      "p",
      {},
      "The balance sheet gives each figure. If it has a usual range, the findings tell when it is outside it, or has shifted.",
    ),
    make("table", {}, make("tbody", {}, ...rows)),
    make(
      "div",
      { className: "tools" },
      button("Add a figure", () => open("")),
      button("Close", () => element.close()),
    ),
  );
}

/** @param {string} name Empty for a new one. @param {Keys} keys */
function figureForm(name, keys) {
  const [low, high] = rangeOf(keys);
  const settings = withValues(
    [
      { name: "label", label: "Label", hint: "shown in place of the name" },
      { name: "formula", label: "Formula", hint: "as in cake.TSS_load / feed.TSS_load", required: true },
      { name: "unit", label: "Unit", hint: "as in %, d or g/d" },
    ],
    keys,
  );
  const fields = [
    ...(name ? [] : [{ name: "name", label: "Name", hint: "short, as in sludge_age", required: true }]),
    ...settings,
    { name: "low", label: "Usually at least", value: low, hint: "in its unit" },
    { name: "high", label: "Usually at most", value: high, hint: "in its unit" },
  ];
  const save = (/** @type {Record<string, string>} */ values) => {
    const expect = values.low || values.high ? [values.low || null, values.high || null] : null;
    const range = values.low === low && values.high === high ? {} : { expect };
    return edit({
      do: "figure",
      name: name || values.name,
      keys: { ...changedKeys(settings, values), ...range },
      new: !name,
    });
  };
  /** @type {Record<string, () => unknown>} */
  const others = name ? { Remove: () => edit({ do: "remove_figure", name }) } : {};
  ask(name ? `Figure ${name}` : "Add a figure", fields, "Save", save, { others });
}
