// The table in which each series of the files gets its sensor.
import { showCharts } from "./chart_dialog.js";
import { ask } from "./dialog.js";
import { attempt, button, counted, fill, find, make } from "./dom.js";
import { edit } from "./layout.js";
import { work } from "./server.js";

/**
 * @typedef {{variable: string, grounds: string[], clear: boolean, odd_size: boolean}} Suggestion
 * @typedef {object} Series
 * @property {string} title
 * @property {string} column
 * @property {Record<string, string>} where
 * @property {string | null} unit
 * @property {boolean} volumetric
 * @property {number} count
 * @property {string} usual
 * @property {(number | null)[]} spark
 * @property {string[]} sensors
 * @property {Suggestion[]} suggestions
 */

/** The suggestions that were turned down, by their series. @type {Set<string>} */
const declined = new Set();

/** @param {Series} series @param {string} variable */
function needsContent(series, variable) {
  return series.volumetric && variable.endsWith("_load");
}

/** @param {Series} series */
function pending(series) {
  const [best] = series.suggestions;
  return best?.clear && !declined.has(series.title) && !needsContent(series, best.variable) ? best : null;
}

/** @param {Series} series @param {string} variable */
function mapping({ column, where }, variable, how = "replace") {
  return { do: "map", variable, column, where, how };
}

/** @param {Series[]} all @param {import("./model.js").Plant} plant @param {() => void} redraw */
export function mappingTable(all, plant, redraw) {
  const clear = all.flatMap((one) => (pending(one) ? [mapping(one, one.suggestions[0].variable)] : []));
  const taken = new Map(all.flatMap((one) => one.sensors.map((name) => [name, one.title])));
  const heads = ["In the files", "Unit", "Usually", "Values", "Preview", "Sensor", ""];
  const head = make(
    "tr",
    {},
    ...heads.map((one, n) => make("th", { className: n === 2 || n === 3 ? "number" : "" }, one)),
  );
  const rows = all.map((series, number) => {
    const suggestion = pending(series);
    const select = chooser(series, plant, taken, redraw);
    return make(
      "tr",
      { className: suggestion ? "suggested" : "" },
      make("td", {}, series.title),
      make("td", {}, series.unit ?? "?"),
      make("td", { className: "number" }, series.usual),
      make("td", { className: "number" }, series.count.toLocaleString("en-US")),
      make("td", {}, preview(series, number)),
      make("td", {}, select),
      make("td", { className: "quiet" }, ...remark(series, select)),
    );
  });
  const used = all.filter((one) => one.sensors.length).length;
  return [
    make("h2", {}, "Which column is which sensor?"),
    make(
      "div",
      { className: "tools" },
      make(
        "span",
        { className: "spring" },
        `The layout reads ${used} of ${all.length} series.`,
        clear.length > 0 && " Look over the suggestions in yellow.",
      ),
      clear.length > 0 &&
        button(`Accept ${counted(clear.length, "suggestion")}`, () => edit(...clear), "main"),
    ),
    make("table", { id: "mapping" }, make("thead", {}, head), make("tbody", {}, ...rows)),
  ];
}

/** @param {Series} series @param {import("./model.js").Plant} plant @param {Map<string, string>} taken @param {() => void} redraw */
function chooser(series, plant, taken, redraw) {
  const [own] = series.sensors;
  const shown = own ?? pending(series)?.variable ?? "";
  const option = (/** @type {string} */ value) => make("option", { value }, value || "not used");
  const select = make("select", { ariaLabel: `Sensor of ${series.title}` }, option(shown));
  // A large plant has hundreds of choices in each of hundreds of rows, so they come when they are needed.
  const offer = () => {
    if (select.length > 1) return;
    const likely = series.suggestions.map((one) => one.variable);
    const loads = plant.streams.flatMap((one) =>
      one.carries.map((compound) => `${one.name}.${compound}_load`),
    );
    const rest = [...new Set([...plant.variables.map((one) => one.name), ...loads, shown])].filter(
      (one) => one && !likely.includes(one),
    );
    fill(
      select,
      option(""),
      likely.length > 0 && make("optgroup", { label: "Likely" }, ...likely.map(option)),
      make("optgroup", { label: "All" }, ...rest.map(option)),
    );
    select.value = shown;
  };
  select.onfocus = offer;
  const choose = attempt(async () => {
    const variable = select.value;
    if (variable === shown) return;
    const freed = own ? [{ do: "unmap", variable: own, column: series.column }] : [];
    if (!variable) declined.add(series.title);
    if (!variable && !own) return redraw();
    select.value = shown;
    if (needsContent(series, variable)) {
      const field = { name: "content", label: "Content", required: true, hint: "as in 1.8 kg/m3" };
      const note =
        "The column is a volume, and the sensor a load. Biogas has 2.86 kg of COD for each m3 of methane in it.";
      ask(
        `How much of it is in a volume?`,
        [field],
        "Map",
        ({ content }) => edit({ ...mapping(series, variable), content }, ...freed),
        { note },
      );
    } else if (!taken.has(variable)) await edit(...(variable ? [mapping(series, variable)] : []), ...freed);
    else {
      const options = [
        ["add", "Add the two up, as parallel lines"],
        ["twin", "It is a second meter on the same stream"],
        ["replace", "Take this one instead"],
      ];
      ask(
        `${variable} reads "${taken.get(variable)}" already`,
        [{ name: "how", label: series.title, options }],
        "Map",
        ({ how }) => edit(mapping(series, variable, how), ...freed),
      );
    }
  });
  // The arrow keys change a closed list at each press, so with those the choice waits until it is left.
  let browsing = false;
  select.onkeydown = (event) => {
    browsing = true;
    if (event.key === "Enter") setTimeout(choose);
  };
  select.onkeyup = () => (browsing = false);
  select.onpointerdown = () => ((browsing = false), offer());
  select.onchange = () => browsing || choose();
  select.onblur = choose;
  return select;
}

/** @param {Series} series @param {number} number */
function preview({ title, spark }, number) {
  const known = spark.filter((one) => one !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const points = spark.map((value, n) =>
    value === null
      ? ""
      : `${spark[n - 1] == null ? "M" : "L"}${2 * n + 1} ${(22 - (20 * (value - low)) / (high - low || 1)).toFixed(1)}h0`,
  );
  const open = async () => {
    const found = await work("preview", { number }, find("#data-progress"), "Drawing");
    if (found) showCharts(title, found.html);
  };
  const innerHTML = `<svg viewBox="0 0 120 24"><path d="${points.join("")}"/></svg>`;
  return make("button", {
    className: "spark",
    ariaLabel: `Preview of ${title}`,
    onclick: attempt(open),
    innerHTML,
  });
}

/** @param {Series} series @param {HTMLSelectElement} select */
function remark(series, select) {
  const [best] = series.suggestions;
  if (series.sensors.length)
    return [
      `✓ in the layout${series.sensors
        .slice(1)
        .map((one) => `, also for ${one}`)
        .join("")}`,
    ];
  if (!best) return [];
  if (pending(series))
    return [
      button("Accept", () => edit(mapping(series, best.variable)), "small"),
      ` by ${best.grounds.join(", ")}`,
    ];
  const take = () => {
    select.focus();
    select.value = best.variable;
    select.dispatchEvent(new Event("change"));
  };
  return [button(`${best.variable}?`, take, "small"), best.odd_size && " Its size does not fit."];
}
