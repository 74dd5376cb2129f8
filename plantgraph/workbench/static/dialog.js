// Forms in a dialog.
import { button, make, messageOf } from "./dom.js";

/**
 * @typedef {object} Field
 * @property {string} name
 * @property {string} label
 * @property {string} [value]
 * @property {string} [type]
 * @property {string} [hint]
 * @property {boolean} [required]
 * @property {string[][]} [options] Each is a value, and its label if that differs.
 * @property {(values: Record<string, string>) => boolean} [when] Whether it is shown.
 */

/** @param {string} title @param {...(Node | string | false)} content */
export function dialog(title, ...content) {
  const element = make("dialog", { ariaLabel: title }, make("h2", {}, title), ...content);
  element.addEventListener("close", () => element.remove());
  document.body.append(element);
  element.showModal();
  return element;
}

/**
 * It stays open, with the message, if `submit` fails.
 * @param {string} title
 * @param {Field[]} fields
 * @param {string} verb
 * @param {(values: Record<string, string>) => unknown} submit
 * @param {{note?: string, others?: Record<string, () => unknown>}} more A sentence, and further actions.
 */
export function ask(title, fields, verb, submit, { note = "", others = {} } = {}) {
  const inputs = fields.map(input);
  const rows = fields.map((field, n) => make("label", { className: "field" }, field.label, inputs[n]));
  const values = () =>
    Object.fromEntries(inputs.map((one) => [one.name, one.disabled ? "" : one.value.trim()]));
  const problem = make("p", { className: "problem", role: "alert", hidden: true });
  const finish = async (/** @type {() => unknown} */ action) => {
    tools.inert = true;
    try {
      await action();
      element.close();
    } catch (error) {
      Object.assign(problem, { textContent: messageOf(error), hidden: false });
    }
    tools.inert = false;
  };
  const tools = make(
    "div",
    { className: "tools" },
    ...Object.entries(others).map(([label, action]) => button(label, () => finish(action))),
    button("Cancel", () => element.close()),
    make("button", { className: "main" }, verb),
  );
  const form = make("form", {}, note && make("p", {}, note), ...rows, problem, tools);
  const adapt = () =>
    fields.forEach((field, n) => (rows[n].hidden = inputs[n].disabled = !(field.when?.(values()) ?? true)));
  form.onchange = adapt;
  form.onsubmit = (event) => {
    event.preventDefault();
    if (!tools.inert) finish(() => submit(values()));
  };
  adapt();
  const element = dialog(title, form);
}

/** @param {Field} field */
function input({ name, label, value, type = "text", hint = "", required = false, options }) {
  if (!options)
    return make("input", {
      name,
      type,
      value: value ?? "",
      placeholder: hint,
      required,
      autocomplete: "off",
    });
  const choices = options.map(([own, words]) =>
    make("option", { value: own, selected: own === value }, words ?? own),
  );
  return make("select", { name, ariaLabel: label }, ...choices);
}
