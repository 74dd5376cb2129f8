// Turns the still charts of a page into ones that zoom together. `chart.py` describes their numbers.

/**
 * @typedef {(number | null)[]} Values
 * @typedef {{label: string, colour: string, kind: string, values: Values, low?: Values}} Trace
 * @typedef {[number, number]} Range
 * @typedef {object} Chart
 * @property {boolean} dated
 * @property {number[] | {first: number, step: number, count: number}} days
 * @property {Trace[]} traces
 * @property {Range} limits
 * @property {Range[]} spans
 * @property {number[]} rules
 */

const DAY = 86400;
const HEIGHT = 160;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
// Each with its sign, its name, its key, and how far it moves both ends, in widths of the window.
/** @type {[string, string, string, number, number][]} */
const MOVES = [
  ["←", "Earlier", "ArrowLeft", -0.3, -0.3],
  ["→", "Later", "ArrowRight", 0.3, 0.3],
  ["+", "Zoom in", "+", 0.25, -0.25],
  ["−", "Zoom out", "-", -0.5, 0.5],
  ["All", "Show all", "0", -1e9, 1e9],
];

/** The stretch of time that all charts of a page show. */
class TimeWindow {
  /** @type {import("uplot")[]} */
  plots = [];
  /** @type {Range} */
  whole = [Infinity, -Infinity];
  /** @type {Range | null} */
  zoom = null;
  key = String(Math.random());

  /** @param {import("uplot")} plot */
  add(plot) {
    const times = plot.data[0];
    this.whole = [Math.min(this.whole[0], times[0]), Math.max(this.whole[1], times[times.length - 1])];
    this.plots.push(plot);
    const [min, max] = this.zoom ?? this.whole;
    plot.setScale("x", { min, max });
  }

  /** @param {number} first @param {number} last */
  show(first, last) {
    const [start, end] = this.whole;
    const width = Math.min(Math.max(last - first, (end - start) / 5000), end - start);
    const min = Math.min(Math.max(first, start), end - width);
    this.zoom = width < end - start ? [min, min + width] : null;
    for (const plot of this.plots) {
      plot.setScale("x", { min, max: min + width });
      plot.root.dataset.window = `${min} ${min + width}`;
    }
  }

  /** @param {number} left @param {number} right */
  move(left, right) {
    const [first, last] = this.zoom ?? this.whole;
    this.show(first + left * (last - first), last + right * (last - first));
  }
}

/**
 * A chart becomes interactive when it is scrolled to, so that a long report opens at once.
 * @param {HTMLElement} root
 * @returns {() => void} What frees the charts.
 */
export function enliven(root) {
  const shared = new TimeWindow();
  const widths = new ResizeObserver((entries) => {
    for (const { target, contentRect } of entries) {
      const plot = shared.plots.find(({ root }) => target.contains(root));
      if (contentRect.width) plot?.setSize({ width: contentRect.width, height: HEIGHT });
    }
  });
  const sightings = new IntersectionObserver(
    (entries) => {
      for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
        sightings.unobserve(target);
        widths.observe(plotInto(/** @type {HTMLElement} */ (target), shared));
      }
    },
    { rootMargin: "400px" },
  );
  root.querySelectorAll("[data-chart]").forEach((figure) => sightings.observe(figure));
  for (const group of root.querySelectorAll(".charts")) {
    if (group.querySelector("[data-chart]")) group.append(controls(shared));
  }
  const printing = unfoldForPrint(root);
  return () => {
    sightings.disconnect();
    widths.disconnect();
    printing.abort();
    shared.plots.forEach((plot) => plot.destroy());
  };
}

/** Newer browsers do this by the style sheet alone. @param {HTMLElement} root */
function unfoldForPrint(root) {
  const controller = new AbortController();
  /** @type {HTMLDetailsElement[]} */
  let folded = [];
  const unfold = () => {
    folded = [...root.querySelectorAll("details")].filter((details) => !details.open);
    for (const details of folded) details.open = true;
  };
  const foldAgain = () => folded.forEach((details) => (details.open = false));
  addEventListener("beforeprint", unfold, { signal: controller.signal });
  addEventListener("afterprint", foldAgain, { signal: controller.signal });
  return controller;
}

/** @param {TimeWindow} shared */
function controls(shared) {
  const bar = document.createElement("div");
  bar.className = "zoom quiet";
  bar.append("Drag across a chart to zoom all of them. ");
  for (const [sign, name, key, left, right] of MOVES) {
    const button = Object.assign(document.createElement("button"), { textContent: sign, ariaLabel: name });
    button.title = `${name} (${key})`;
    button.onclick = () => shared.move(left, right);
    bar.append(button);
  }
  bar.onkeydown = (event) => {
    const move = MOVES.find(([, , key]) => key === event.key);
    if (move && !event.ctrlKey && !event.metaKey && !event.altKey) shared.move(move[3], move[4]);
  };
  return bar;
}

/** @param {HTMLElement} figure @param {TimeWindow} shared */
function plotInto(figure, shared) {
  /** @type {Chart} */
  const chart = JSON.parse(figure.dataset.chart ?? "");
  const { days, dated } = chart;
  const each = Array.isArray(days)
    ? days
    : Array.from({ length: days.count }, (_, n) => days.first + n * days.step);
  const times = each.map((day) => (dated ? Math.round(day * DAY) : day));
  const lines = chart.traces.flatMap((trace) =>
    trace.low ? [trace, { ...trace, values: trace.low }] : [trace],
  );
  const live = document.createElement("div");
  live.className = "live";
  live.append(caption(figure));
  const width = figure.clientWidth;
  figure.append(live);
  figure.classList.add("alive");
  const axis = { stroke: "#595959", grid: { stroke: "#e8e8e8", width: 1 }, ticks: { show: false } };
  /** @type {import("uplot").Options} */
  const options = {
    width,
    height: HEIGHT,
    padding: [26, 20, 0, 0],
    tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "Etc/UTC"),
    scales: {
      x: { time: dated },
      y: { range: (plot) => (shared.zoom && zoomedLimits(plot, chart)) || chart.limits },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 80,
        values: (_, ticks, __, ___, step) => ticks.map((t) => tick(t, step, dated)),
      },
      { ...axis, size: 64, space: 22, values: (_, ticks) => ticks.map(number) },
    ],
    series: [
      {
        label: " ",
        class: "bare",
        value: (_, t) => (t == null ? "" : dated ? moment(t) : `day ${number(t)}`),
      },
      ...lines.map((trace, n) => series(trace, lines[n - 1]?.low === trace.values)),
    ],
    bands: lines.flatMap(({ low, values, colour }, n) =>
      low && low !== values ? [{ series: /** @type {Range} */ ([n + 1, n + 2]), fill: `${colour}33` }] : [],
    ),
    legend: { markers: { fill: (_, n) => lines[n - 1].colour + (lines[n - 1].low ? "44" : ""), width: 0 } },
    cursor: {
      y: false,
      sync: { key: shared.key, filters: { pub: (type) => type === "mousemove" || type === "mouseleave" } },
      drag: { setScale: false },
      bind: { dblclick: () => () => (shared.show(...shared.whole), null) },
    },
    hooks: {
      drawAxes: [(plot) => background(plot, chart)],
      draw: [(plot) => (plot.root.dataset.limits = `${plot.scales.y.min} ${plot.scales.y.max}`)],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width > 3) shared.show(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
        },
      ],
    },
  };
  const [low, high] = chart.limits;
  const columns = lines.map(({ kind, values }) =>
    kind === "crosses" ? values.map((value) => value && Math.min(Math.max(value, low), high)) : values,
  );
  shared.add(new uPlot(options, [times, ...columns], live));
  return live;
}

/** The title, the unit and the remark of the still chart. @param {HTMLElement} figure */
function caption(figure) {
  const [title, unit, ...rest] = [...figure.querySelectorAll("text:first-child > tspan")].map(
    (span) => span.textContent,
  );
  const element = document.createElement("figcaption");
  const remark = rest.find((words) => words?.endsWith("off the scale)")) ?? "";
  element.append(Object.assign(document.createElement("b"), { textContent: title }), ` ${unit} ${remark}`);
  return element;
}

/** @param {Trace} trace @param {boolean} lower @returns {import("uplot").Series} */
function series({ label, colour, kind, values }, lower) {
  const common = {
    label: lower ? " " : label,
    class: lower ? "bare" : undefined,
    stroke: colour,
    /** @type {import("uplot").Series.Value} */
    value: (_, value) => (value == null ? "" : number(value)),
  };
  if (kind === "points" || kind === "crosses") {
    const look = kind === "points" ? { size: 3.5, width: 0, fill: colour } : { size: 7, width: 1.5 };
    // An outlier may stand on the edge of the scale, and not at its value.
    const value = kind === "points" ? common.value : () => "";
    return { ...common, value, paths: () => null, points: { show: true, ...look } };
  }
  if (kind === "line") {
    // As in the still chart, a line bridges the usual pause between samples and no more.
    const known = values.flatMap((value, n) => (value == null ? [] : [n]));
    const pauses = known.slice(1).map((n, before) => n - known[before]);
    const usual = [...pauses].sort((a, b) => a - b)[pauses.length >> 1];
    const breaks = pauses.flatMap((pause, n) => (pause > 5 * usual ? [[known[n], known[n + 1]]] : []));
    /** @type {import("uplot").Series.GapsRefiner} */
    const gaps = (plot) =>
      breaks.map((ends) => /** @type {Range} */ (ends.map((n) => plot.valToPos(plot.data[0][n], "x", true))));
    return { ...common, width: 1.4, gaps, points: { show: false } };
  }
  const paths = uPlot.paths.stepped?.({ align: 1 });
  return { ...common, paths, width: kind === "band" ? 0 : 1.6, points: { show: false } };
}

/**
 * The scale of a zoomed chart. Values that are off the whole chart's scale stay off it, so that one typo does
 * not flatten all else. Only where they are most of what is in view does the scale follow them.
 * @param {import("uplot")} plot @param {Chart} chart @returns {Range | null}
 */
function zoomedLimits(plot, { traces, limits, rules }) {
  const [first, last] = plot.series[0].idxs ?? [0, 0];
  const parts = traces.flatMap((trace) => (trace.kind === "crosses" ? [] : [trace.values, trace.low ?? []]));
  const inView = parts.flatMap((values) =>
    values.slice(Math.max(first - 1, 0), last + 1).filter((value) => value != null),
  );
  const onScale = inView.filter((value) => value >= limits[0] && value <= limits[1]);
  const shown = [...(2 * onScale.length >= inView.length ? onScale : inView), ...rules];
  const low = shown.reduce((a, b) => Math.min(a, b), Infinity);
  const high = shown.reduce((a, b) => Math.max(a, b), -Infinity);
  return high > low ? [low - (high - low) / 20, high + (high - low) / 20] : null;
}

/** @param {import("uplot")} plot @param {Chart} chart */
function background(plot, { spans, rules, dated }) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.fillStyle = "#d55e001f";
  for (const span of spans) {
    const [left, right] = span.map((day) => plot.valToPos(dated ? day * DAY : day, "x", true));
    ctx.fillRect(left, bbox.top, Math.max(right - left, 1), bbox.height);
  }
  ctx.fillStyle = "#595959";
  for (const rule of rules) ctx.fillRect(bbox.left, plot.valToPos(rule, "y", true), bbox.width, 1);
  ctx.restore();
}

/** @param {number} value */
function number(value) {
  return (value + 0).toLocaleString("en-US", { maximumSignificantDigits: 6 });
}

/** @param {number} time */
function moment(time) {
  const date = new Date(time * 1000);
  const clock = time % DAY ? ` ${date.toISOString().slice(11, 16)}` : "";
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}${clock}`;
}

/** @param {number} time @param {number} step @param {boolean} dated */
function tick(time, step, dated) {
  if (!dated) return `day ${number(time)}`;
  const [day, month, year, clock] = moment(time).split(" ");
  if (step >= 28 * DAY) return step >= 365 * DAY ? year : `${month} ${year}`;
  return (step < DAY && clock) || `${day} ${month} ${year}`;
}
