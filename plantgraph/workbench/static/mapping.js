// The table in which each series of the files gets its sensors.
import { showCharts } from "./chart_dialog.js";
import { ask } from "./dialog.js";
import { attempt, button, counted, fill, find, make } from "./dom.js";
import { editOwnLine } from "./edits.js";
import { sensorForm } from "./sensor_form.js";
import { work } from "./server.js";

/**
 * @typedef {import("./model.js").Plant} Plant @typedef {import("./model.js").Edit} Edit
 * @typedef {{variable: string, grounds: string[], clear: boolean, odd_size: boolean}} Suggestion
 * @typedef {{sensor: string, unit: string | null, settings: string, release: Edit}} Use
 * @typedef {object} Series
 * @property {string} title
 * @property {string} column
 * @property {Record<string, string>} where
 * @property {string | null} unit As the file states it.
 * @property {string | null} quantity Of that unit.
 * @property {number} count
 * @property {string} usual
 * @property {(number | null)[]} spark
 * @property {Use[]} uses
 * @property {Suggestion[]} suggestions
 * @typedef {{plant: Plant, taken: Map<string, Series>, redraw: () => void}} Context
 */

// No variable has this name.
const OTHER_ANALYTE = "\n";
/** The titles of the series whose suggestion was turned down. @type {Set<string>} */
const declined = new Set();

/** @param {Series} series @param {string} variable */
function needsContent({ quantity }, variable) {
  return (quantity === "flow" || quantity === "volume") && variable.endsWith("_load");
}

/** The clear suggestion that waits to be accepted, if there is one. @param {Series} series */
function pending(series) {
  const [best] = series.suggestions;
  return best?.clear && !declined.has(series.title) && !needsContent(series, best.variable) ? best : null;
}

/** @param {Series} series @param {string} variable */
function mapEdit({ column, where, unit }, variable, how = "replace", keys = {}) {
  return { do: "map", variable, column, where, unit, how, keys };
}

/** @param {Series[]} allSeries @param {Plant} plant @param {() => void} redraw */
export function mappingTable(allSeries, plant, redraw) {
  // A share, which has no quantity, comes after the solids that it is a share of.
  const suggested = allSeries.filter(pending).sort((a, b) => Number(!a.quantity) - Number(!b.quantity));
  const acceptAll = () =>
    editOwnLine(...suggested.map((series) => mapEdit(series, series.suggestions[0].variable)));
  const taken = new Map(allSeries.flatMap((series) => series.uses.map(({ sensor }) => [sensor, series])));
  const titles = ["In the files", "Unit", "Usually", "Values", "Preview", "Sensor", ""];
  const head = titles.map((title, n) => make("th", { className: n === 2 || n === 3 ? "number" : "" }, title));
  const rows = allSeries.map((series, number) => row(series, number, { plant, taken, redraw }));
  const used = allSeries.filter((series) => series.uses.length).length;
  const lead = make(
    "span",
    { className: "spring" },
    `The layout reads ${used} of ${allSeries.length} series.`,
    suggested.length > 0 && " Look over the suggestions in yellow.",
  );
  return [
    make("h2", {}, "Which column is which sensor?"),
    make(
      "div",
      { className: "tools" },
      lead,
      suggested.length > 0 && button(`Accept ${counted(suggested.length, "suggestion")}`, acceptAll, "main"),
    ),
    make("table", { id: "mapping" }, make("thead", {}, make("tr", {}, ...head)), make("tbody", {}, ...rows)),
  ];
}

/** @param {Series} series @param {number} number @param {Context} context */
function row(series, number, context) {
  const { title, uses } = series;
  const choosers = uses.map((use, n) =>
    make(
      "div",
      { className: "use" },
      chooser(series, use, `${n ? `Sensor ${n + 1}` : "Sensor"} of ${title}`, context),
      button("Settings", () => sensorForm(use.sensor, true), "small", `Settings of ${use.sensor}`),
      use.settings && make("span", { className: "quiet" }, use.settings),
    ),
  );
  const cell = make(
    "td",
    {},
    ...(uses.length ? choosers : [chooser(series, null, `Sensor of ${title}`, context)]),
  );
  const addChooser = () => {
    const select = chooser(series, null, `Further sensor of ${title}`, context);
    cell.append(make("div", {}, select));
    select.focus();
  };
  const remarks = uses.length
    ? ["✓ ", button("Also for…", addChooser, "small", `Use ${title} for a further sensor`)]
    : suggestionRemark(series, context);
  return make(
    "tr",
    { className: pending(series) ? "suggested" : "" },
    make("td", {}, title),
    make("td", {}, unitText(series)),
    make("td", { className: "number" }, series.usual),
    make("td", { className: "number" }, series.count.toLocaleString("en-US")),
    make("td", {}, preview(series, number)),
    cell,
    make("td", { className: "quiet" }, ...remarks),
  );
}

/** @param {Series} series */
function unitText({ unit, uses }) {
  const given = uses.find((use) => use.unit)?.unit;
  if (!given || given === unit) return unit ?? "?";
  return unit ? `${given} (file: ${unit})` : given;
}

/** @param {Series} series @param {Use | null} use @param {string} ariaLabel @param {Context} context */
function chooser(series, use, ariaLabel, context) {
  const { plant, taken } = context;
  const shown = use?.sensor ?? pending(series)?.variable ?? "";
  const option = (/** @type {string} */ value) => make("option", { value }, value || "not used");
  const select = make("select", { ariaLabel }, option(shown));
  // A large plant has hundreds of choices in each of hundreds of rows, so they come when they are needed.
  const addOptions = () => {
    if (select.length > 1) return;
    const likely = series.suggestions.map(({ variable }) => variable);
    const loads = plant.streams.flatMap(({ name, carries }) =>
      carries.map((compound) => `${name}.${compound}_load`),
    );
    const levels = plant.units.filter((unit) => !unit.splitter).map(({ name }) => `${name}.level`);
    const names = new Set([...plant.variables.map(({ name }) => name), ...loads, ...levels, ...taken.keys()]);
    fill(
      select,
      option(""),
      likely.length > 0 && make("optgroup", { label: "Likely" }, ...likely.map(option)),
      make("optgroup", { label: "All" }, ...[...names].filter((name) => !likely.includes(name)).map(option)),
      make("option", { value: OTHER_ANALYTE }, "Another analyte…"),
    );
    select.value = shown;
  };
  select.onfocus = addOptions;
  const commit = attempt(async () => {
    const variable = select.value;
    if (variable === shown) return;
    select.value = shown;
    if (!variable) declined.add(series.title);
    if (variable === OTHER_ANALYTE) analyteForm(series, use, context);
    else if (variable) await assign(series, variable, use, context);
    else if (use) await editOwnLine(use.release);
    else context.redraw();
  });
  // The arrow keys change a closed list at each press, so with those the choice waits until it is left.
  let browsing = false;
  select.onkeydown = (event) => {
    browsing = true;
    if (event.key === "Enter") setTimeout(commit);
  };
  select.onkeyup = () => (browsing = false);
  select.onpointerdown = () => ((browsing = false), addOptions());
  select.onchange = () => browsing || commit();
  select.onblur = commit;
  return select;
}

/** A concentration that is no compound, such as NOx. @param {Series} series @param {Use | null} use @param {Context} context */
function analyteForm(series, use, context) {
  const options = context.plant.streams.filter(({ type }) => type === "liquid").map(({ name }) => [name]);
  const fields = [
    { name: "stream", label: "Stream", options },
    { name: "analyte", label: "Analyte", hint: "as in NOx", required: true },
  ];
  ask(
    "Another analyte",
    fields,
    "Map",
    ({ stream, analyte }) => assign(series, `${stream}.${analyte}`, use, context),
    {
      note: "It enters no balance, but figures, ratios and regressions can use it.",
    },
  );
}

/**
 * Gives the series to a sensor, after asking for what else that needs.
 * @param {Series} series @param {string} variable @param {Use | null} use The one that this replaces. @param {Context} context
 */
function assign(series, variable, use, { plant, taken }) {
  const other = taken.get(variable);
  const tank = plant.units.find(({ name }) => variable === `${name}.level`);
  const fields = [
    other && { name: "how", label: series.title, options: waysToCombine(series, other, variable, !tank) },
    needsContent(series, variable) && {
      name: "content",
      label: "Content",
      required: true,
      hint: "as in 1.8 kg/m3",
    },
    tank &&
      !tank.has_level && { name: "area", label: "Area of the tank", required: true, hint: "as in 900 m2" },
  ].filter((field) => !!field);
  const submit = (/** @type {Record<string, string>} */ { how, content, area }) =>
    editOwnLine(
      ...(area ? [{ do: "unit", name: tank?.name, keys: { area } }] : []),
      how === "continue"
        ? { do: "continue", column: other?.column, to: series.column }
        : mapEdit(series, variable, how, content ? { content } : {}),
      ...(use ? [use.release] : []),
    );
  if (other === series) throw new Error(`${variable} reads this series already.`);
  if (!fields.length) return submit({});
  const note =
    needsContent(series, variable) &&
    "The column is a volume, and the sensor a load. Biogas has 2.86 kg of COD for each m3 of methane in it.";
  ask(
    other ? `${variable} reads "${other.title}" already` : `Use it for ${variable}`,
    fields,
    "Map",
    submit,
    { note },
  );
}

/** The likeliest first. @param {Series} series @param {Series} other @param {string} variable @param {boolean} mayHaveTwin */
function waysToCombine(series, other, variable, mayHaveTwin) {
  const sameRows = JSON.stringify(series.where) === JSON.stringify(other.where);
  const sum = ["add", "Add them up, as parallel lines or parts"];
  // A formula takes the numbers as they are written, so a mean needs one unit.
  const means = series.unit === other.unit ? [["mean", "Take their mean"]] : [];
  const computed = /\.Q$|_load$/.test(variable) ? [sum, ...means] : [...means, sum];
  return [
    ...(sameRows ? [...computed, ["continue", "It is that column under a new name"]] : []),
    ...(mayHaveTwin ? [["twin", "It is a second meter on the same stream"]] : []),
    ["replace", "Take this one instead"],
  ];
}

/** @param {Series} series @param {number} number */
function preview({ title, spark }, number) {
  const known = spark.filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const points = spark.map((value, n) =>
    value === null
      ? ""
      : `${spark[n - 1] == null ? "M" : "L"}${2 * n + 1} ${(22 - (20 * (value - low)) / (high - low || 1)).toFixed(1)}h0`,
  );
  const open = async () => {
    const chart = await work("preview", { number }, find("#data-progress"), "Drawing");
    if (chart) showCharts(title, chart.html);
  };
  const innerHTML = `<svg viewBox="0 0 120 24"><path d="${points.join("")}"/></svg>`;
  return make("button", {
    className: "spark",
    ariaLabel: `Preview of ${title}`,
    onclick: attempt(open),
    innerHTML,
  });
}

/** @param {Series} series @param {Context} context */
function suggestionRemark(series, context) {
  const [best] = series.suggestions;
  if (!best) return [];
  const accept = () => assign(series, best.variable, null, context);
  if (pending(series)) return [button("Accept", accept, "small"), ` by ${best.grounds.join(", ")}`];
  return [button(`${best.variable}?`, accept, "small"), best.odd_size && " Its size does not fit."];
}
