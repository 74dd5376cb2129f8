// The questions that the data raises, and the answers that the layout has given.
import { ask } from "./dialog.js";
import { button, make } from "./dom.js";
import { editOwnLine } from "./edits.js";

/**
 * @typedef {{label: string, edit: import("./model.js").Edit, chosen: boolean}} Answer
 * @typedef {{text: string, key: string, answers: Answer[], sensors: Record<string, string>, reason: string, hint: string}} Question
 */

/** The answer holds for the sensors that are ticked. @param {Question} question */
export function openQuestion({ text, key, answers, sensors, reason, hint }) {
  const names = Object.keys(sensors);
  const boxes = names.map((value) =>
    make("input", { type: "checkbox", checked: true, value, hidden: names.length < 2 }),
  );
  const answer = (/** @type {Answer["edit"]} */ edit) => {
    if (!names.length) return editOwnLine(edit);
    const ticked = boxes.filter((box) => box.checked);
    if (!ticked.length) throw new Error("Tick the sensors for which the answer holds.");
    return editOwnLine(...ticked.map((box) => ({ ...edit, variable: box.value })));
  };
  const field = { name: "value", label: key[0].toUpperCase() + key.slice(1), hint, required: true };
  const typeAnswer = () =>
    ask(text, [field], "Answer", ({ value }) =>
      answer({ do: names.length ? "measure" : "data", keys: { [key]: value } }),
    );
  const tickAllOrNone = () => {
    const checked = !boxes.every((box) => box.checked);
    for (const box of boxes) box.checked = checked;
  };
  const reasons = names.map((name, n) =>
    make("label", {}, boxes[n], ` ${name}: `, make("span", { className: "quiet" }, sensors[name])),
  );
  return make(
    "div",
    { className: "question", role: "group", ariaLabel: text },
    make(
      "p",
      {},
      make("b", {}, text),
      " ",
      names.length > 2 && button("Tick all or none", tickAllOrNone, "small"),
    ),
    reason && make("p", { className: "quiet" }, reason),
    make("div", { className: "sensors" }, ...reasons),
    make(
      "div",
      { className: "tools" },
      ...answers.map(({ label, edit }) => button(label, () => answer(edit))),
      hint && button(answers.length ? "Another…" : "Answer…", typeAnswer),
    ),
  );
}

/** @param {Question} question */
export function settledQuestion({ text, answers }) {
  const buttons = answers.map(({ label, edit, chosen }) =>
    Object.assign(
      button(label, () => editOwnLine(edit), "small"),
      { ariaPressed: String(chosen) },
    ),
  );
  return make("div", { className: "settled tools", role: "group", ariaLabel: text }, text, ...buttons);
}
