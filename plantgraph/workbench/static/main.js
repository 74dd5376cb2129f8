// The tabs, and files that are dropped on the page. Only the view in sight is kept up to date.
import { showData, useFiles } from "./data.js";
import { all, attempt, find, messageOf, notify } from "./dom.js";
import { showFigures } from "./figures.js";
import { showFindings } from "./findings.js";
import { layout, openLayout, poll, saveTyped } from "./layout.js";
import { setUpPlant, showPlant } from "./plant.js";
import { call, upload } from "./server.js";
import { showSheet } from "./sheet.js";
import { showStart, startFrom } from "./start.js";

const DESCRIBES_PLANT = /\.(drawio|dio|xml|svg|png|json|ya?ml)$/i;
const opening = await call("opening");
const tabs = all("[role=tab]");
/** @type {Record<string, () => unknown>} */
const views = {
  "start-view": () => showStart(opening, () => switchTo("plant-view")),
  "plant-view": showPlant,
  "data-view": showData,
  "findings-view": showFindings,
  "sheet-view": showSheet,
};
let chosen = "plant-view";

const currentView = () => (layout.version ? chosen : "start-view");

function update() {
  const shown = currentView();
  find("#tabs").hidden = find("#to-start").hidden = !layout.version;
  for (const id in views) find(`#${id}`).hidden = id !== shown;
  tabs.forEach((tab, n) => {
    const selected = tab.getAttribute("aria-controls") === shown;
    const reachable = selected || (shown === "start-view" && n === 0);
    Object.assign(tab, { ariaSelected: String(selected), tabIndex: reachable ? 0 : -1 });
  });
  document.title = layout.plant ? `${layout.plant.name}: plantgraph` : "plantgraph";
  attempt(views[shown])();
}

/** @param {string} id */
async function switchTo(id) {
  chosen = id;
  find("main").scrollTop = 0;
  await saveTyped().finally(update);
}

/** Each file is tried by itself, so that one that is refused costs none of the others. @param {File[]} files */
async function take(files) {
  const [data, remarks] = /** @type {string[][]} */ ([[], []]);
  const tried = (/** @type {() => Promise<unknown>} */ action) =>
    action().catch((error) => remarks.push(messageOf(error)));
  for (const file of files) {
    await tried(async () => {
      const describesPlant = DESCRIBES_PLANT.test(file.name);
      if (describesPlant && currentView() !== "start-view")
        throw new Error(`${file.name} is no data. To start from it, drop it on the start screen.`);
      notify(`Copying ${file.name}…`);
      const name = await upload(file);
      if (name !== file.name) remarks.push(`Another ${file.name} is in the folder, so this one is ${name}.`);
      if (!describesPlant) return data.push(name);
      remarks.push(...(await startFrom(name)));
      chosen = "plant-view";
    });
  }
  if (data.length) {
    await tried(() => useFiles(data));
    if (layout.version) chosen = "data-view";
    if (remarks.length || !layout.version) remarks.push(`Taken as data: ${data.join(", ")}.`);
  }
  notify(...(remarks.length ? [remarks.join("\n")] : []));
}

const receive = attempt((/** @type {File[]} */ files) => take(files).finally(() => poll().then(update)));

tabs.forEach((tab, n) => {
  tab.onclick = attempt(() => switchTo(tab.getAttribute("aria-controls") ?? chosen));
  tab.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const next = step && tabs.at((n + step) % tabs.length);
    if (!next) return;
    next.focus();
    next.click();
  };
});
for (const control of all(".figures")) control.onclick = attempt(showFigures);
find("#to-start").onclick = attempt(() => switchTo("start-view"));
find("#start-back").onclick = attempt(() => switchTo("plant-view"));
for (const input of /** @type {HTMLInputElement[]} */ (all("input[type=file]"))) {
  input.onchange = () => receive([...(input.files ?? [])]).then(() => (input.value = ""));
}
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  const handle = (/** @type {DragEvent} */ event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    // The editor would paste a dropped file into the layout.
    event.stopPropagation();
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") receive([...event.dataTransfer.files]);
  };
  addEventListener(type, handle, { capture: true });
}
setUpPlant();
layout.changes.addEventListener("plant", update);
layout.changes.addEventListener("files", update);
await attempt(openLayout)(opening.completions);
