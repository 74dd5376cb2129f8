// The view of the data: the files, how each was read, and what is still to settle.
import {
  attempt,
  bullets,
  button,
  counted,
  fill,
  find,
  keepingFocus,
  make,
  messageOf,
  problem,
} from "./dom.js";
import { editOwnLine } from "./edits.js";
import { layout, poll } from "./layout.js";
import { mappingTable } from "./mapping.js";
import { openQuestion, settledQuestion } from "./questions.js";
import { sensorForm } from "./sensor_form.js";
import { call, work } from "./server.js";

/**
 * @typedef {{name: string, form: string, time: string | null, span: string, problem: string | null}} Table
 * @typedef {import("./questions.js").Question} Question
 * @typedef {object} Reading What `data_view.py` sends.
 * @property {Table[]} tables
 * @property {import("./mapping.js").Series[]} series
 * @property {number} more
 * @property {string[]} waiting
 * @property {string[]} problems
 * @property {string[]} silences
 * @property {Question[]} questions
 * @property {Question[]} settled
 * @property {string[]} notes
 */

const holder = find("#reading");
let shownKey = "";

export async function showData() {
  const { disk, version, valid } = layout;
  keepingFocus(find("#files"), showFiles);
  const key = `${version} ${disk.stamps}`;
  if (shownKey === key) return;
  shownKey = key;
  holder.classList.remove("stale");
  if (!valid) return fill(holder, problem("The layout has mistakes. Correct them under Plant first."));
  if (!disk.stamps) return fill(holder, disk.files.length > 0 && make("p", {}, "Tick the files to use."));
  if (disk.files.some((file) => file.problem)) return fill(holder);
  holder.classList.add("stale");
  try {
    const reading = await work("data", {}, find("#data-progress"), "Reading the files");
    if (shownKey !== key) return;
    const again = button("Read the files", () => ((shownKey = ""), showData()));
    if (reading) show(reading);
    else fill(holder, make("p", {}, "Cancelled. ", again));
  } catch (error) {
    if (shownKey !== key) return;
    fill(holder, problem(messageOf(error)));
  }
  holder.classList.remove("stale");
}

/** The files in the folder that this run reads, although the layout does not list them. */
function unlisted() {
  return layout.disk.files
    .filter((file) => file.used && !file.listed && !file.outside)
    .map(({ name }) => name);
}

/** They are listed in the layout, with all others in use. While it has mistakes, they count for this run. @param {string[]} names */
export async function useFiles(names) {
  for (const name of names) await call("use", { name, used: true });
  await poll();
  if (layout.valid && layout.version && unlisted().length) {
    // The one that is given last counts where two differ, so the new ones go last.
    const add = unlisted().sort((a, b) => names.indexOf(a) - names.indexOf(b));
    await editOwnLine({ do: "files", add, remove: [] });
  }
}

/** @param {import("./model.js").DataFile} file */
async function dropFile({ name, listed }) {
  await call("use", { name, used: false });
  await (listed ? editOwnLine({ do: "files", add: [], remove: [name] }) : poll());
}

function showFiles() {
  const { files } = layout.disk;
  const boxes = files.map((file) => {
    const { name, used, through } = file;
    const onchange = attempt(() => (used ? dropFile(file) : useFiles([name])).finally(showData));
    const box = make("input", {
      type: "checkbox",
      checked: used,
      disabled: Boolean(through),
      ariaLabel: name,
      onchange,
    });
    return make(
      "label",
      {},
      box,
      ` ${name}`,
      through && make("span", { className: "quiet" }, ` (in ${through})`),
    );
  });
  const outside = files.filter((file) => file.used && file.outside && !file.listed).map(({ name }) => name);
  fill(
    find("#files"),
    ...boxes,
    ...files.map((file) => file.problem && problem(file.problem)),
    unlisted().length > 0 &&
      make(
        "p",
        { className: "question" },
        `The layout does not list ${unlisted().join(", ")}, so a restart would forget that data. `,
        button("List it in the layout", () => useFiles([])),
      ),
    outside.length > 0 &&
      make(
        "p",
        { className: "quiet" },
        `Only for this run, as they lie outside the folder: ${outside.join(", ")}.`,
      ),
  );
}

/** @param {Reading} reading */
function show(reading) {
  const { tables, series, more, waiting, problems, silences, questions, settled, notes } = reading;
  const { plant } = layout;
  const isReady =
    !waiting.length && !problems.length && !questions.length && series.some(({ uses }) => uses.length);
  const isSettled = isReady && !silences.length && !tables.some((table) => table.problem);
  const toFindings = button("See the findings", () => find("[aria-controls=findings-view]").click(), "main");
  const verdict = `Every sensor has its readings, and no question is open. By the layout, ${plant?.summary.split("\n")[0]} `;
  keepingFocus(holder, () =>
    fill(
      holder,
      make("ul", {}, ...tables.map(tableItem)),
      ...[...problems, ...silences].map(problem),
      questions.length > 0 && make("h2", {}, "Questions"),
      ...questions.map(openQuestion),
      isReady && make("p", {}, isSettled && verdict, toFindings),
      settled.length > 0 && make("h2", {}, "Your answers on the files"),
      ...settled.map(settledQuestion),
      ...(plant && series.length ? mappingTable(series, plant, () => show(reading)) : []),
      more > 0 && make("p", {}, `${more} more series are not listed. Name them in the layout.`),
      waiting.length > 0 && series.length > 0 && waitingSensors(waiting),
      notes.length > 0 && make("h2", {}, "What was done to the data"),
      bullets(notes),
    ),
  );
}

/** @param {string[]} names */
function waitingSensors(names) {
  const sensors = names.filter((name) => !/\.(level|frequency_\d+)$/.test(name));
  const remove = () =>
    editOwnLine(...sensors.toReversed().map((variable) => ({ do: "unmeasure", variable })));
  const buttons = names.flatMap((name) => [" ", button(name, () => sensorForm(name, true), "small")]);
  return make(
    "div",
    { className: "question" },
    make("p", {}, make("b", {}, `${counted(names.length, "sensor")} without a column:`), ...buttons),
    make(
      "p",
      {},
      "Choose their columns above, drop in further files, or click one to give it a constant. ",
      sensors.length > 0 && "If the plant does not record them: ",
      sensors.length > 0 && button("Remove them from the layout", remove),
    ),
  );
}

/** @param {Table} table */
function tableItem(table) {
  const { name, form, time, span } = table;
  const outcome = table.problem ? problem(table.problem) : `The time is ${time}, from ${span}.`;
  return make("li", {}, make("b", {}, name), `: ${form}. `, outcome);
}
