// The view of the balance sheet, with design loads and the gap-free record.
import { ask } from "./dialog.js";
import { fill, find, make } from "./dom.js";
import { layout } from "./layout.js";
import { period, resultView, saveResult } from "./results.js";

const view = find("#sheet-view");
const design = /** @type {HTMLSelectElement} */ (find("#design"));
const updateResult = resultView(view, "sheet", "Reconciling", { options: () => ({ design: design.value }) });

const streamNames = () => (layout.plant?.streams ?? []).map(({ name }) => name);

export function showSheet() {
  const chosen = streamNames().includes(design.value) ? design.value : "";
  fill(design, ...["", ...streamNames()].map((value) => make("option", { value }, value || "no stream")));
  design.value = chosen;
  return updateResult();
}

design.onchange = updateResult;
find("#save-record").onclick = () => {
  const streams = [...streamNames().map((name) => [name]), ["", "All, with bands and sources"]];
  const formats = [
    ["csv", "CSV"],
    ["xlsx", "Workbook"],
  ];
  const fields = [
    { name: "stream", label: "Stream", options: streams },
    { name: "format", label: "Format", options: formats },
  ];
  // The dialog closes at once, so that the progress and its button are in sight.
  const save = (/** @type {object} */ values) =>
    void saveResult(view, "filled_record", { ...period, ...values });
  ask("Save a gap-free record", fields, "Save", save, {
    note: "It has a value for every day, with the faults corrected. The table of one stream is one that a simulator takes as it is.",
  });
};
