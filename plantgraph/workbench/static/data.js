// The view of the data: the files, how each was read, and the questions that they raise.
import { ask } from "./dialog.js";
import { attempt, button, counted, fill, find, keepingFocus, make, messageOf } from "./dom.js";
import { edit, layout, poll } from "./layout.js";
import { mappingTable } from "./mapping.js";
import { call, work } from "./server.js";

/**
 * @typedef {{name: string, form: string, time: string | null, span: string, problem: string | null}} Table
 * @typedef {{text: string, key: string, answers: [string, unknown][], sensors: Record<string, string>, reason: string}} Question
 * @typedef {{tables: Table[], series: import("./mapping.js").Series[], more: number, waiting: string[], problems: string[], questions: Question[], notes: string[]}} Reading
 */

const reading = find("#reading");
let shown = "";

export async function showData() {
  const { disk, version, valid } = layout;
  keepingFocus(find("#files"), () => fill(find("#files"), ...disk.files.map(fileBox)));
  const key = `${version} ${disk.stamps}`;
  if (shown === key) return;
  shown = key;
  if (!valid) return fill(reading, problem("The layout has mistakes. Correct them under Plant first."));
  if (!disk.stamps) return fill(reading, disk.files.length > 0 && make("p", {}, "Tick the files to use."));
  reading.classList.add("stale");
  try {
    const found = await work("data", {}, find("#data-progress"), "Reading the files");
    if (shown !== key) return;
    if (found) show(found);
    else
      fill(
        reading,
        make(
          "p",
          {},
          "Cancelled. ",
          button("Read the files", () => ((shown = ""), showData())),
        ),
      );
  } catch (error) {
    if (shown === key) fill(reading, problem(messageOf(error)));
  }
  reading.classList.remove("stale");
}

/** @param {string} words */
function problem(words) {
  return make("p", { className: "problem" }, words);
}

/** @param {{name: string, used: boolean}} file */
function fileBox({ name, used }) {
  const onchange = attempt(() => call("use", { name, used: !used }).then(poll));
  return make("label", {}, make("input", { type: "checkbox", checked: used, onchange }), ` ${name}`);
}

/** @param {Reading} found */
function show(found) {
  const { tables, series, more, waiting, problems, questions, notes } = found;
  const { plant } = layout;
  const settled =
    !waiting.length && !problems.length && !questions.length && series.some((one) => one.sensors.length);
  const remove = () => edit(...waiting.toReversed().map((variable) => ({ do: "unmeasure", variable })));
  const lacking = make(
    "div",
    { className: "question" },
    make(
      "p",
      {},
      make("b", {}, `${counted(waiting.length, "sensor")} without a column: `),
      waiting.join(", "),
    ),
    make(
      "p",
      {},
      "Choose their columns above, or drop in further files. If the plant does not record them: ",
      button("Remove them from the layout", remove),
    ),
  );
  keepingFocus(reading, () =>
    fill(
      reading,
      make("ul", {}, ...tables.map(tableItem)),
      ...problems.map(problem),
      questions.length > 0 && make("h2", {}, "Questions"),
      ...questions.map(question),
      settled &&
        make(
          "p",
          {},
          `Every sensor has its column, and no question is open. By the layout, ${plant?.summary.split("\n")[0]} `,
          button("See the findings", () => find("[aria-controls=findings-view]").click(), "main"),
        ),
      ...(plant && series.length ? mappingTable(series, plant, () => show(found)) : []),
      more > 0 && make("p", {}, `${more} more series are not listed. Name them in the layout.`),
      waiting.length > 0 && series.length > 0 && lacking,
      notes.length > 0 && make("h2", {}, "What was done to the data"),
      make("ul", {}, ...notes.map((one) => make("li", {}, one))),
    ),
  );
}

/** @param {Table} table */
function tableItem({ name, form, time, span, problem: wrong }) {
  return make(
    "li",
    {},
    make("b", {}, name),
    `: ${form}. `,
    wrong ? problem(wrong) : `The time is ${time}, from ${span}.`,
  );
}

/** The answer holds for the sensors that are ticked. @param {Question} question */
function question({ text, key, answers, sensors, reason }) {
  const names = Object.keys(sensors);
  const boxes = names.map((value) =>
    make("input", { type: "checkbox", checked: true, value, hidden: names.length < 2 }),
  );
  const answer = (/** @type {unknown} */ value) => {
    const keys = { [key]: value };
    if (!names.length) return edit({ do: "data", keys });
    const ticked = boxes.filter((one) => one.checked);
    if (!ticked.length) throw new Error("Tick the sensors for which the answer holds.");
    return edit(...ticked.map((one) => ({ do: "measure", variable: one.value, keys })));
  };
  const field = { name: "unit", label: "Unit", hint: "as in kgal/d, or % of TSS", required: true };
  const another = () => ask(text, [field], "Answer", ({ unit }) => answer(unit));
  const flip = () =>
    boxes.map((one) => one.checked).forEach((_, n, before) => (boxes[n].checked = !before.every(Boolean)));
  return make(
    "div",
    { className: "question", role: "group", ariaLabel: text },
    make("p", {}, make("b", {}, text), " ", names.length > 2 && button("Tick all or none", flip, "small")),
    reason && make("p", { className: "quiet" }, reason),
    make(
      "div",
      { className: "sensors" },
      ...names.map((name, n) =>
        make("label", {}, boxes[n], ` ${name}: `, make("span", { className: "quiet" }, sensors[name])),
      ),
    ),
    make(
      "div",
      { className: "tools" },
      ...answers.map(([label, value]) => button(label, () => answer(value))),
      key === "unit" && button("Another…", another),
    ),
  );
}
