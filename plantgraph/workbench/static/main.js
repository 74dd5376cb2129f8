// The tabs, and files that are dropped on the page. Only the view in sight is kept up to date.
import { showData } from "./data.js";
import { all, attempt, find, notify } from "./dom.js";
import { showFindings } from "./findings.js";
import { layout, openLayout, poll, settle } from "./layout.js";
import { setUpPlant, showPlant } from "./plant.js";
import { resultView } from "./results.js";
import { call, upload } from "./server.js";
import { showStart, startFrom } from "./start.js";

const DESCRIBES_PLANT = /\.(drawio|dio|xml|svg|png|json|ya?ml)$/i;
const opening = await call("opening");
const tabs = all("[role=tab]");
/** @type {Record<string, () => unknown>} */
const views = {
  "start-view": () => showStart(opening),
  "plant-view": showPlant,
  "data-view": showData,
  "findings-view": showFindings,
  "sheet-view": resultView(find("#sheet-view"), "sheet", "Reconciling"),
};
let chosen = "plant-view";

function update() {
  const shown = layout.version ? chosen : "start-view";
  find("#tabs").hidden = !layout.version;
  for (const id in views) find(`#${id}`).hidden = id !== shown;
  for (const tab of tabs) {
    const own = tab.getAttribute("aria-controls") === shown;
    Object.assign(tab, { ariaSelected: String(own), tabIndex: own ? 0 : -1 });
  }
  document.title = layout.plant ? `${layout.plant.name}: plantgraph` : "plantgraph";
  attempt(views[shown])();
}

/** @param {File[]} files */
async function take(files) {
  for (const file of files) {
    const describes = DESCRIBES_PLANT.test(file.name);
    if (describes && layout.version)
      throw new Error(
        `${file.name} is no data, and there is a layout already. For another plant, run "plantgraph serve" with a new name.`,
      );
    notify(`Copying ${file.name}…`);
    const name = await upload(file);
    notify(...(name === file.name ? [] : [`Another ${file.name} is in the folder, so this one is ${name}.`]));
    if (describes) await startFrom(name);
    else await call("use", { name, used: true });
    if (!describes && layout.version) chosen = "data-view";
  }
}

const receive = attempt((/** @type {File[]} */ files) => take(files).finally(() => poll().then(update)));

tabs.forEach((tab, n) => {
  tab.onclick = attempt(async () => {
    chosen = tab.getAttribute("aria-controls") ?? chosen;
    find("main").scrollTop = 0;
    await settle().finally(update);
  });
  tab.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const next = step && tabs.at((n + step) % tabs.length);
    if (!next) return;
    next.focus();
    next.click();
  };
});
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
