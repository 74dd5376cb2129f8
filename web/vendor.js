// Bundles the pages' libraries into the package, each with the licences of all that it holds.
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const read = (path) => readFileSync(path, "utf8");

function licences(packages) {
  const names = new Map();
  for (const name of [...new Set(packages)].sort()) {
    const { version } = JSON.parse(read(`node_modules/${name}/package.json`));
    const text = read(`node_modules/${name}/LICENSE`).replaceAll("\r", "").trim();
    names.set(text, [...(names.get(text) ?? []), `${name} ${version}`]);
  }
  return [...names].map(([text, own]) => `/*! ${own.join(", ")}\n\n${text}\n*/\n`).join("");
}

const options = { bundle: true, minify: true, format: "esm", metafile: true, write: false };
const editor = await build({ entryPoints: ["web/codemirror.js"], ...options });
const held = Object.keys(editor.metafile.inputs).flatMap(
  (path) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.slice(1) ?? [],
);
writeFileSync(
  "plantgraph/workbench/static/vendor/codemirror.js",
  licences(held) + editor.outputFiles[0].text,
);

const charts = "plantgraph/output/report/static/vendor";
const script = read("node_modules/uplot/dist/uPlot.iife.min.js").replace(/^\/\*!.*\n/, "");
writeFileSync(`${charts}/uplot.js`, licences(["uplot"]) + script);
writeFileSync(
  `${charts}/uplot.css`,
  `/*! uPlot: see uplot.js */\n${read("node_modules/uplot/dist/uPlot.min.css")}\n`,
);
