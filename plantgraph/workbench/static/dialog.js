// Forms and questions in a dialog.
import { all, button, make, messageOf } from "./dom.js";

/**
 * @typedef {Record<string, string>} Values
 * @typedef {object} Field
 * @property {string} name
 * @property {string} label
 * @property {string} [value]
 * @property {string} [type]
 * @property {string} [hint]
 * @property {boolean} [required]
 * @property {string[][]} [options] Each is a value, and its label if that differs.
 * @property {(values: Values) => boolean} [when] Whether it is shown. A hidden field has an empty value.
 * @typedef {object} Extras
 * @property {import("./dom.js").Child} [note] Shown above the fields.
 * @property {Record<string, () => unknown>} [others] Further actions, by the labels of their buttons.
 * @property {(values: Values) => string} [focus] The name of the control that has the focus after a save.
 */

/** The control that was last in use outside any dialog. @type {Element | null} */
let opener = null;
let nextFocus = "";

/** @param {string} title @param {...import("./dom.js").Child} content */
export function dialog(title, ...content) {
  if (!document.querySelector("dialog")) [opener, nextFocus] = [document.activeElement, ""];
  const element = make("dialog", { ariaLabel: title }, make("h2", {}, title), ...content);
  element.addEventListener("close", () => {
    element.remove();
    if (!document.querySelector("dialog")) restoreFocus();
  });
  document.body.append(element);
  element.showModal();
  return element;
}

/** A save may have redrawn the opener, so it is also looked for by its name. */
function restoreFocus() {
  const controls = all("main :is(button, select, input, [role=button])").filter(
    (control) => control.getClientRects().length,
  );
  const named = (/** @type {string | null | undefined} */ name) =>
    controls.find((control) => name && control.ariaLabel === name);
  const active = document.activeElement;
  if (!named(nextFocus) && active && active !== document.body) return;
  const target =
    named(nextFocus) ?? controls.find((control) => control === opener) ?? named(opener?.ariaLabel);
  (target ?? controls.find((control) => control.matches("#diagram *")) ?? controls[0])?.focus();
}

/**
 * A question with a button for each answer, of which the last is the main one.
 * @param {string} title @param {import("./dom.js").Child[]} content @param {string[]} answers
 * @returns {Promise<number>} The position of the answer, or -1 if it was cancelled.
 */
export function choose(title, content, answers) {
  return new Promise((resolve) => {
    let chosen = -1;
    const buttons = answers.map((label, position) =>
      button(
        label,
        () => ((chosen = position), element.close()),
        position === answers.length - 1 ? "main" : "",
      ),
    );
    const cancel = button("Cancel", () => element.close());
    const tools = make("div", { className: "tools" }, ...buttons.slice(0, -1), cancel, buttons.at(-1));
    const element = dialog(title, ...content, tools);
    element.addEventListener("close", () => resolve(chosen));
    cancel.focus();
  });
}

/**
 * A form. It stays open if `submit` returns false, and shows the message if that fails.
 * @param {string} title
 * @param {Field[]} fields
 * @param {string} verb
 * @param {(values: Values) => unknown} submit
 * @param {Extras} extras
 */
export function ask(title, fields, verb, submit, { note, others = {}, focus } = {}) {
  const inputs = fields.map(inputFor);
  const rows = fields.map((field, n) => make("label", { className: "field" }, field.label, inputs[n]));
  const values = () =>
    Object.fromEntries(inputs.map((input) => [input.name, input.disabled ? "" : input.value.trim()]));
  const problem = make("p", { className: "problem", role: "alert", hidden: true });
  let busy = false;
  const finish = async (/** @type {() => unknown} */ action, focusAfter = "") => {
    if (busy) return;
    busy = true;
    try {
      if ((await action()) !== false) {
        nextFocus = focusAfter;
        element.close();
      }
    } catch (error) {
      Object.assign(problem, { textContent: messageOf(error), hidden: false });
    }
    busy = false;
  };
  const tools = make(
    "div",
    { className: "tools" },
    ...Object.entries(others).map(([label, action]) => button(label, () => finish(action))),
    button("Cancel", () => element.close()),
    make("button", { className: "main" }, verb),
  );
  const lead = typeof note === "string" ? note && make("p", {}, note) : note;
  const form = make("form", {}, lead, ...rows, problem, tools);
  const adapt = () =>
    fields.forEach((field, n) => (rows[n].hidden = inputs[n].disabled = !(field.when?.(values()) ?? true)));
  form.oninput = form.onchange = adapt;
  form.onsubmit = (event) => {
    event.preventDefault();
    finish(() => submit(values()), focus?.(values()));
  };
  adapt();
  const element = dialog(title, form);
  inputs.find((input) => !input.disabled)?.focus();
}

/** @param {Field} field */
function inputFor({ name, label, value = "", type = "text", hint = "", required = false, options }) {
  if (!options) return make("input", { name, type, value, placeholder: hint, required, autocomplete: "off" });
  // A value that the layout spells in its own way must not turn into the first option.
  const known = !value || options.some(([option]) => option === value) ? options : [...options, [value]];
  const choices = known.map(([option, words]) =>
    make("option", { value: option, selected: option === value }, words ?? option),
  );
  return make("select", { name, ariaLabel: label }, ...choices);
}
