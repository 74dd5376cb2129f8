// Between the keys of the layout and the fields of a form.

/** @typedef {import("./model.js").Written} Written @typedef {import("./dialog.js").Field} Field */

/** A list is shown with commas. A mapping has no text, and stays as it is. @param {Written | undefined} value */
export function textOf(value) {
  if (Array.isArray(value)) return value.join(", ");
  return typeof value === "string" ? value : "";
}

/** Null removes the key. @param {string} text */
export function listOf(text) {
  const names = text.split(/\s*,\s*/).filter(Boolean);
  return names.length ? names : null;
}

/**
 * The keys whose fields were changed. Only these are written, so that the others keep their form.
 * @param {Field[]} fields @param {Record<string, string>} values @param {string[]} lists The keys that are lists.
 */
export function changedKeys(fields, values, lists = []) {
  const changed = fields.filter(({ name, value = "" }) => values[name] !== value);
  return Object.fromEntries(
    changed.map(({ name }) => [name, lists.includes(name) ? listOf(values[name]) : values[name]]),
  );
}

/** Gives each field the value of the key of its name. @param {Field[]} fields @param {import("./model.js").Keys} keys */
export function withValues(fields, keys) {
  return fields.map((field) => ({ value: textOf(keys[field.name]), ...field }));
}
