// The view of the plant: its diagram, and what there is to say about the thing that is pointed at.
import * as diagram from "./diagram.js";
import { ask } from "./dialog.js";
import { attempt, button, counted, download, fill, find, keepingFocus, make, messageOf } from "./dom.js";
import { edit } from "./edits.js";
import { plantForm, streamForm, unitForm } from "./forms.js";
import { goTo, layout } from "./layout.js";
import { markMatches, setUpSearch } from "./search.js";
import { sensorForm } from "./sensor_form.js";
import { call, work } from "./server.js";

/**
 * @typedef {{id: string, name: string, equation: string, units: string[], streams: string[], variables: string[], substituted: string[]}} Balance
 * @typedef {{add: string[], checks: string[], gives: string[], gain: string}} Proposal
 */

const inspector = find("#inspector");
const howMany = /** @type {HTMLSelectElement} */ (find("#how-many"));
/** @type {import("./diagram.js").Thing | null} */
let pointed = null;
/** What an exported picture shows besides the plant. @type {{name: string, balance?: string, plan?: string[]} | null} */
let chosen = null;
let listedKey = "";

export function setUpPlant() {
  diagram.listen(attempt(point), attempt(act));
  setUpSearch(attempt(point));
  find("#add-unit").onclick = attempt(() => layout.plant && unitForm(layout.plant));
  find("#add-stream").onclick = attempt(() => layout.plant && streamForm(layout.plant));
  find("#plant-settings").onclick = () => layout.plant && plantForm(layout.plant);
  find("#export").onclick = () => exportPicture();
  find("#widen").onclick = () =>
    (find("#widen").ariaPressed = String(find("#plant-view").classList.toggle("widened")));
  howMany.onchange = showPlant;
  tell("Point at anything to learn about it", [
    "Click a variable to give it a sensor, or to take that away. Q is a stream's flow.",
    "Click a unit or a stream to change it. All of it is written into the text on the left.",
  ]);
}

export async function showPlant() {
  const { plant, valid, version } = layout;
  for (const part of ["#diagram", "#panels"]) find(part).classList.toggle("stale", !valid);
  find("#summary").title = find("#summary").textContent = summary();
  if (!plant || !valid || listedKey === version + howMany.value) return;
  diagram.show(plant);
  markMatches();
  [listedKey, chosen] = [version + howMany.value, null];
  if (pointed) attempt(point)(pointed);
  const lists = [find("#balance-list"), find("#proposals")];
  lists.forEach((list) => list.classList.add("stale"));
  try {
    const structure = await work(
      "structure",
      { add: Number(howMany.value) },
      find("#proposal-progress"),
      "Searching",
    );
    if (!structure || version !== layout.version) return;
    const none = (/** @type {string} */ words) => make("p", { className: "quiet" }, words);
    keepingFocus(find("#panels"), () => {
      fill(
        lists[0],
        ...structure.balances.map(balanceItem),
        structure.more > 0 && none(`And ${structure.more} more.`),
        !structure.balances.length && none("None can be checked yet."),
      );
      fill(
        lists[1],
        ...structure.proposals.map(proposalItem),
        !structure.proposals.length &&
          none(
            plant.variables.some((variable) => variable.class === "nonredundant")
              ? "So few would check nothing more."
              : "No sensor is unchecked.",
          ),
      );
    });
  } catch (error) {
    if (layout.valid) fill(lists[1], make("p", { className: "problem" }, messageOf(error)));
  }
  lists.forEach((list) => list.classList.remove("stale"));
}

/** @param {string} title @param {(string | Node | false)[]} lines @param {Node[]} actions */
function tell(title, lines, actions = []) {
  const tools = actions.flatMap((action) => [" ", action]);
  fill(inspector, make("h3", {}, title, ...tools), ...lines.map((line) => line && make("p", {}, line)));
}

/** @param {import("./diagram.js").Thing} thing */
async function point(thing) {
  const { plant, valid, version } = layout;
  pointed = thing;
  diagram.highlight({});
  if (!plant || !valid) return;
  const { kind, name } = thing;
  if (kind !== "variable") {
    const stream = kind === "stream" ? plant.streams.find((other) => other.name === name) : null;
    const ends =
      stream && `From ${stream.source} to ${stream.target}.`.replaceAll("environment", "outside the plant");
    return tell(`${kind === "unit" ? "Unit" : "Stream"} ${name}`, [
      ends ?? false,
      "Click to change it, to add to it or to remove it.",
    ]);
  }
  const variable = plant.variables.find((other) => other.name === name);
  if (!variable) return;
  const lead = `It is ${variable.meaning}.`;
  if (!inspector.contains(document.activeElement)) tell(name, [lead]);
  const explanation = await call("explain", { variable: name }).catch((error) => ({
    title: name,
    lines: [messageOf(error)],
  }));
  if (pointed !== thing || version !== layout.version) return;
  const columns = variable.columns.filter((column) => column !== name).map((column) => `"${column}"`);
  const actions = [button(variable.measured ? "Remove sensor" : "Add sensor", () => act(thing), "small")];
  if (variable.measured)
    actions.push(button("Settings", () => sensorForm(name), "small", `Settings of ${name}`));
  const source = columns.length > 0 && `It reads ${columns.join(", ")}.`;
  keepingFocus(inspector, () => tell(explanation.title, [lead, ...explanation.lines, source], actions));
}

/** @param {import("./diagram.js").Thing} thing */
async function act(thing) {
  const { plant } = layout;
  const { kind, name } = thing;
  if (!plant) return;
  if (kind !== "variable") {
    goTo((kind === "unit" ? plant.units : plant.streams).find((part) => part.name === name)?.line ?? null);
    return (kind === "unit" ? unitForm : streamForm)(plant, name);
  }
  const measured = plant.variables.find((variable) => variable.name === name)?.measured;
  pointed = thing;
  await edit({ do: measured ? "unmeasure" : "measure", variable: name });
}

/** An entry of a list, which shows itself in the diagram. @param {string} name @param {string} remark @param {() => void} reveal */
function item(name, remark, reveal) {
  const show = () => {
    pointed = null;
    find("#panels [aria-pressed=true]")?.removeAttribute("aria-pressed");
    element.ariaPressed = "true";
    reveal();
  };
  const element = make(
    "button",
    { onmouseenter: show, onfocus: show, onclick: show },
    name,
    remark && make("span", { className: "quiet" }, remark),
  );
  return element;
}

/** @param {Balance} balance */
function balanceItem({ id, name, equation, units, streams, variables, substituted }) {
  return item(name, "", () => {
    chosen = { name, balance: id };
    diagram.highlight({ units, streams, inside: variables });
    const rest = substituted.length > 0 && `Calculated on the way: ${substituted.join(", ")}.`;
    tell(name, [
      `It checks ${counted(variables.length, "sensor")}.${units.length ? " Its boundary holds the dashed units." : ""}`,
      make("code", {}, equation),
      rest,
    ]);
  });
}

/** @param {Proposal} proposal */
function proposalItem({ add, checks, gives, gain }) {
  const name = add.join(" + ");
  const accept = () => edit(...add.map((variable) => ({ do: "measure", variable })));
  const element = item(name, `would ${gain}`, () => {
    chosen = { name, plan: add };
    diagram.highlight({ new: add, gained: checks, inside: gives });
    const lines = [
      checks.length > 0 && `Newly checked: ${checks.join(", ")}.`,
      gives.length > 0 && `Newly calculable: ${gives.join(", ")}.`,
    ];
    tell(`With ${name}`, lines, [button("Add to the layout", accept, "small")]);
  });
  element.onclick = () => ask(`Add ${name}?`, [], "Add", accept, { note: `That would ${gain}.` });
  return element;
}

function exportPicture() {
  const marked = chosen;
  const fields = [
    {
      name: "what",
      label: "Picture",
      options: [["", "The plant"], ...(marked ? [["chosen", marked.name]] : [])],
      value: marked && !pointed ? "chosen" : "",
    },
    {
      name: "format",
      label: "Format",
      options: [
        ["svg", "SVG"],
        ["png", "PNG"],
        ["pdf", "PDF"],
        ["dot", "DOT"],
      ],
    },
  ];
  ask("Export a picture", fields, "Export", async ({ what, format }) => {
    const picture = await call(
      "picture",
      what ? { format, balance: marked?.balance, plan: marked?.plan } : { format },
    );
    download(picture, `${what ? marked?.name : layout.plant?.name}.${format}`);
  });
}

function summary() {
  const { plant, valid } = layout;
  if (!plant || !valid) return "The layout has mistakes. The picture follows once they are corrected.";
  if (!plant.variables.some((variable) => variable.measured))
    return "Nothing is measured yet. Click what the plant records, or drop in its data.";
  return plant.summary.replace(/^./, (first) => first.toUpperCase());
}
