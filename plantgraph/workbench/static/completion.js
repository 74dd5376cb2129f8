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
    .filter((content, n, lines) => n === lines.length - 1 || !/^\s*(#|$)/.test(content))) {
    const indent = /^[ ]*(- +)*/.exec(line)?.[0].length ?? 0;
    if (!levels.some((level) => level.bracket)) {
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
  return {
    path: levels.flatMap((level) => level.key ?? []),
    isValue: key !== null || bracket === "[",
    comment,
  };
}

/** The names with placeholders that blocks of `repeat` give their units or streams. @param {string} text @param {string} section */
function blockNames(text, section) {
  return [...text.matchAll(/[\p{L}\d_]*\$[\p{L}\d_$]+(?=\s*[:,\]])/gu)]
    .filter(({ index }) => placeOf(text.slice(0, index)).path.join() === `repeat,${section}`)
    .map(([name]) => name);
}

/** The placeholders that the last `each` of a text defines. @param {string} text */
function placeholders(text) {
  const each =
    text
      .split(/\beach:/)
      .slice(1)
      .at(-1) ?? "";
  const definition = each.split(/\b(?:units|streams|ratios|figures|except):/)[0].replace(/#.*/g, "");
  return [...definition.matchAll(/([\p{L}_][\p{L}\d_]*):/gu)].map((match) => `$${match[1]}`);
}

/** Names from the plant itself. @param {string[]} path @param {Plant} plant @param {string} text @returns {string[]} */
function names([section, ...rest], plant, text) {
  const key = rest.at(-1) ?? "";
  const namesOf = (/** @type {{name: string}[]} */ things) => things.map(({ name }) => name);
  if (section === "repeat") {
    const [first, second] = rest;
    if (first === "except" && rest.length === 2)
      return namesOf(second === "units" ? plant.units : plant.streams);
    const isEnd = key === "from" || key === "to";
    const inBlock = isEnd || key === "slow_outlet" ? blockNames(text, isEnd ? "units" : "streams") : [];
    return [...inBlock, ...names(first === "except" ? rest.slice(1) : rest, plant, text)];
  }
  if (section === "events") {
    if (["calibrated", "known", "ignore"].includes(key))
      return namesOf(plant.variables.filter(({ measured }) => measured));
    return key === "idle"
      ? namesOf([...plant.units, ...plant.streams])
      : key === "unit"
        ? namesOf(plant.units)
        : [];
  }
  if (rest.length !== 2) return [];
  if (key === "from" || key === "to") return namesOf(plant.units);
  if (key === "reacts" || key === "carries") return plant.compounds;
  if (key === "slow_outlet") return namesOf(plant.streams);
  const variables = ["Q", ...plant.compounds, ...plant.compounds.map((compound) => `${compound}_load`)];
  return ["measured", "typical", "unmeasurable"].includes(key) ? variables : [];
}

/** @param {() => Completions} tree @param {() => Plant | null} plant */
export function completer(tree, plant) {
  /** @type {import("@codemirror/autocomplete").CompletionSource} */
  return (context) => {
    const word = context.matchBefore(/[\p{L}\d_./%$]*/u);
    if (!word || (!word.text && !context.explicit)) return null;
    const before = context.state.sliceDoc(0, word.from);
    const { path, isValue, comment } = placeOf(before);
    /** @type {Completions | undefined} */
    let node = tree();
    for (const key of path) node = node && (Object.hasOwn(node.keys, key) ? node.keys[key] : node.keys["*"]);
    const known = plant();
    const plantNames = known ? names(path, known, context.state.doc.toString()) : [];
    if (isValue && path[0] === "repeat" && path[1] !== "each") plantNames.push(...placeholders(before));
    const keys = Object.entries(node?.keys ?? {}).filter(([key]) => key !== "*");
    const options = isValue
      ? [...new Set([...(node?.values ?? []), ...plantNames])].map((label) => ({ label }))
      : [
          ...keys.map(([label, { info }]) => ({ label, info })),
          ...plantNames.map((label) => ({ label })),
        ].map((option) => ({ ...option, apply: `${option.label}: ` }));
    return comment ? null : { from: word.from, options };
  };
}
