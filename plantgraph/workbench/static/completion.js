// Keys and values at the cursor. Half-typed YAML cannot be parsed, so indents and brackets are followed.

/** @typedef {import("./model.js").Completions} Completions @typedef {import("./model.js").Plant} Plant */

const TOKEN =
  /"(?:\\.|[^"\\])*"|'[^']*'|(?<=^|\s)#.*|[{}[\],]|:(?=\s|$|[{[])|(?:[^\s{}[\],:]|:(?=[^\s{[]))+/g;

/** The keys that lead to the end of this text, and whether a value is due there. @param {string} text */
function placeOf(text) {
  /** Each level has its indent or its opening bracket. @type {{indent?: number, bracket?: string, key: string | null}[]} */
  const levels = [];
  let comment = false;
  for (const line of text
    .split("\n")
    .filter((one, n, lines) => n === lines.length - 1 || !/^\s*(#|$)/.test(one))) {
    const indent = /^[ ]*(- +)*/.exec(line)?.[0].length ?? 0;
    if (!levels.some((one) => one.bracket)) {
      while ((levels.at(-1)?.indent ?? -1) >= indent) levels.pop();
      levels.push({ indent, key: null });
    }
    let word = "";
    comment = false;
    for (const [token] of line.slice(indent).matchAll(TOKEN)) {
      const level = levels[levels.length - 1];
      if (token === "{" || token === "[") levels.push({ bracket: token, key: null });
      else if ((token === "}" || token === "]") && level.bracket) levels.pop();
      else if (token === "," && level.bracket) level.key = null;
      else if (token === ":") level.key ??= word;
      comment = token.startsWith("#");
      word = token.replace(/^["']|["']$/g, "");
    }
  }
  const { key, bracket } = levels[levels.length - 1];
  return { path: levels.flatMap((one) => one.key ?? []), isValue: key !== null || bracket === "[", comment };
}

/** Names from the plant itself. @param {string[]} path @param {Plant} plant */
function names([section, ...rest], plant) {
  const key = rest.at(-1) ?? "";
  const own = (/** @type {{name: string}[]} */ things) => things.map((one) => one.name);
  if (section === "events") {
    if (["calibrated", "known", "ignore"].includes(key))
      return own(plant.variables.filter((one) => one.measured));
    return key === "idle" ? own([...plant.units, ...plant.streams]) : key === "unit" ? own(plant.units) : [];
  }
  if (rest.length !== 2) return [];
  if (key === "from" || key === "to") return own(plant.units);
  if (key === "reacts" || key === "carries") return plant.compounds;
  if (key === "slow_outlet") return own(plant.streams);
  const variables = ["Q", ...plant.compounds, ...plant.compounds.map((one) => `${one}_load`)];
  return ["measured", "typical", "unmeasurable"].includes(key) ? variables : [];
}

/** @param {() => Completions} tree @param {() => Plant | null} plant */
export function completer(tree, plant) {
  /** @type {import("@codemirror/autocomplete").CompletionSource} */
  return (context) => {
    const word = context.matchBefore(/[\p{L}\d_./%]*/u);
    if (!word || (!word.text && !context.explicit)) return null;
    const { path, isValue, comment } = placeOf(context.state.sliceDoc(0, word.from));
    /** @type {Completions | undefined} */
    let node = tree();
    for (const key of path) node = node && (Object.hasOwn(node.keys, key) ? node.keys[key] : node.keys["*"]);
    const known = plant();
    const own = known ? names(path, known) : [];
    const keys = Object.entries(node?.keys ?? {}).filter(([key]) => key !== "*");
    const options = isValue
      ? [...new Set([...(node?.values ?? []), ...own])].map((label) => ({ label }))
      : [...keys.map(([label, { info }]) => ({ label, info })), ...own.map((label) => ({ label }))].map(
          (one) => ({ ...one, apply: `${one.label}: ` }),
        );
    return comment ? null : { from: word.from, options };
  };
}
