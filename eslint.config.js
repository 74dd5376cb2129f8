import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/vendor/", ".venv*/"] },
  js.configs.recommended,
  { files: ["plantgraph/**/*.js"], languageOptions: { globals: { ...globals.browser, uPlot: "readonly" } } },
];
