// Charts from the server in a dialog of their own.
import { enliven } from "./charts.js";
import { dialog } from "./dialog.js";
import { button, make } from "./dom.js";
import { offerPictures } from "./pictures.js";

/** @param {string} title @param {string} html @param {Record<string, () => unknown>} actions */
export function showCharts(title, html, actions = {}) {
  const charts = make("div", { className: "charts", innerHTML: html });
  const buttons = Object.entries({ ...actions, Close: () => {} }).map(([label, action]) =>
    button(label, () => (element.close(), action())),
  );
  const element = dialog(
    title,
    html ? charts : make("p", {}, "It has too few values for a chart."),
    make("div", { className: "tools" }, ...buttons),
  );
  element.className = "wide";
  offerPictures(element);
  element.addEventListener("close", enliven(element));
  buttons.at(-1)?.focus();
}
