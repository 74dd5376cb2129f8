// A report is one file, so uPlot is a plain script there and no module.
import Library from "uplot";

declare global {
  const uPlot: typeof Library;
}
