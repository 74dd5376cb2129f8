// Edits by click. Before one that would lose something, or that concerns equal lines, the user is asked.
import { choose } from "./dialog.js";
import { bullets, make, notify } from "./dom.js";
import { sendEdits } from "./layout.js";

/** @typedef {import("./model.js").Edit} Edit @typedef {import("./model.js").EditQuestion} Question */

/**
 * All of these or none, as one step of the history. `editing/edits.py` has them.
 * @param {...Edit} edits
 * @returns {Promise<boolean>} False if the user has cancelled.
 */
export function edit(...edits) {
  return editWithin(null, edits);
}

/** As `edit`, for what never holds for the other lines of a block, such as a column. @param {...Edit} edits */
export function editOwnLine(...edits) {
  return editWithin("line", edits);
}

/** @param {string | null} scope @param {Edit[]} edits @returns {Promise<boolean>} */
async function editWithin(scope, edits, agreed = false) {
  const { question, remarks } = await sendEdits({ edits, scope, agreed });
  if (!question) {
    notify(...(remarks.length && !agreed ? [remarks.join(" ")] : []));
    return true;
  }
  if (question.line.count) {
    const chosen = await askForScope(question);
    return chosen !== undefined && editWithin(chosen, edits);
  }
  const { losses, alternatives } = question;
  const content = [
    bullets(losses),
    question.remarks.length > 0 && make("p", {}, question.remarks.join(" ")),
    make("p", { className: "quiet" }, "Undo brings all of it back."),
  ];
  const answer = await choose("Remove these too?", content, [
    ...alternatives.map(([label]) => label),
    "Remove them",
  ]);
  if (answer < 0) return false;
  if (answer === alternatives.length) return editWithin(scope, edits, true);
  const changed = edits.map((original) => ({ ...original, ...alternatives[answer][1] }));
  return editWithin(scope, changed);
}

/** @param {Question} question */
async function askForScope({ line: { words, count } }) {
  const explanation = `This is the line with ${words}. It is one of ${count} that the layout writes once, under "repeat".
    A change to it alone becomes an exception to that block. Or the line is written out, and then stands by itself.`;
  const answers = ["Write this line out", "Only this line", `All ${count} lines`];
  const answer = await choose("Change all equal lines?", [make("p", {}, explanation)], answers);
  return ["written_out", "line", "block"][answer];
}
