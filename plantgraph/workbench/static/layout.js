// The layout: the editor's text, kept in step with the file. Clicks, and changes that other programs make to
// the file, go through the editor too, so that one history undoes them all.
import { completer } from "./completion.js";
import { attempt, button, fill, find, make, messageOf, notify } from "./dom.js";
import { call, Refusal, Stopped } from "./server.js";
import * as cm from "./vendor/codemirror.js";

// In milliseconds.
const TYPING_PAUSE = 400;
const POLL_PAUSE = 1500;

export const layout = {
  /** @type {import("./model.js").Disk} */
  disk: { layout: "", version: "", text: null, files: [], stamps: "", layouts: [], sketches: [] },
  /** The last one without mistakes. @type {import("./model.js").Plant | null} */
  plant: null,
  valid: false,
  /** Of the file, when it held `saved`. */
  version: "",
  /** Fires "plant" when the layout has changed, and "files" when the folder or the data has. */
  changes: new EventTarget(),
};

const view = new cm.EditorView({ parent: find("#editor") });
let saved = "";
let timer = 0;
let conflict = false;
/** The text that another program's version has replaced, until the user has chosen. @type {string | null} */
let replaced = null;
/** Whether the text has been changed here since it was last taken from the file. */
let changedHere = false;
/** What was typed while a click is on its way. @type {import("@codemirror/state").ChangeSet | null} */
let typed = null;
/** @type {import("./model.js").Completions} */
let completions;
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

const text = () => view.state.doc.toString();

/** One exchange with the file at a time. @template T @param {() => Promise<T>} action */
function inTurn(action) {
  const turn = queue.then(action).catch((error) => {
    if (error instanceof Refusal && error.conflict && text() !== saved) conflict = true;
    throw error;
  });
  queue = turn.catch(() => {}).then(showStatus);
  return turn;
}

/** @param {import("./model.js").Completions} tree */
export async function openLayout(tree) {
  completions = tree;
  find("#undo").onclick = () => stepHistory(cm.undo);
  find("#redo").onclick = () => stepHistory(cm.redo);
  find("#take-theirs").onclick = attempt(reload);
  find("#keep-both").onclick = attempt(async () => {
    notify(`Your text is in ${(await call("save_copy", { text: text() })).saved}.`);
    await reload();
  });
  find("#bring-back").onclick = attempt(() => {
    showText(replaced ?? text());
    return saveTyped();
  });
  find("#keep-theirs").onclick = () => ((replaced = null), showStatus());
  addEventListener("beforeunload", (event) => text() !== saved && event.preventDefault());
  addEventListener("keydown", (event) => {
    const typing = event.target instanceof Element && event.target.closest("input, dialog, .cm-editor");
    const key = event.ctrlKey || event.metaKey ? event.key.toLowerCase() : "";
    if (!typing && (key === "z" || key === "y"))
      stepHistory(key === "y" || event.shiftKey ? cm.redo : cm.undo);
    if (key === "s") {
      event.preventDefault();
      attempt(saveTyped)();
    }
  });
  setTimeout(watch, POLL_PAUSE);
  await reload();
}

/** It goes on after a file that could not be read, which another program may have been writing. */
async function watch() {
  try {
    if (!document.hidden) await poll();
  } catch (error) {
    notify(messageOf(error));
    if (error instanceof Stopped) return;
  }
  setTimeout(watch, POLL_PAUSE);
}

/** @param {typeof cm.undo} command */
function stepHistory(command) {
  if (!command(view)) return;
  notify();
  attempt(saveTyped)();
}

/** Takes the file's text, even over unsaved text. */
export function reload() {
  return inTurn(() => readDisk(true));
}

export function poll() {
  return inTurn(() => readDisk(false));
}

/** @param {boolean} wanted Whether the user has asked for the file's text. */
async function readDisk(wanted) {
  const before = layout.disk;
  const disk = (layout.disk = await call("poll", { version: wanted ? null : layout.version }));
  if (disk.text !== null && !wanted && text() !== saved && text() !== disk.text) {
    conflict = true;
  } else if (disk.text !== null) {
    const previous = before.layout === disk.layout ? text() : "";
    // Several saves by another program in a row still lead back to the last version of this page.
    const own = changedHere || replaced === null ? previous : replaced;
    [saved, layout.version, conflict] = [disk.text, disk.version, false];
    if (previous) showText(saved);
    else view.setState(cm.EditorState.create({ doc: saved, extensions: extensions() }));
    replaced = wanted || !own || own === saved ? null : own;
    changedHere = false;
    await analyse();
  }
  const folder = (/** @type {typeof before} */ state) =>
    JSON.stringify([state.files, state.stamps, state.layouts, state.sketches]);
  if (folder(before) !== folder(disk)) layout.changes.dispatchEvent(new Event("files"));
}

/** As one step of the history. @param {string} wanted */
function showText(wanted) {
  view.dispatch({ changes: difference(text(), wanted), annotations: cm.isolateHistory.of("full") });
}

function extensions() {
  return [
    cm.basicSetup,
    cm.yaml(),
    cm.EditorState.languageData.of(() => [{ autocomplete: complete }]),
    cm.lintGutter(),
    cm.EditorView.lineWrapping,
    cm.EditorView.contentAttributes.of({ "aria-label": "Layout" }),
    cm.EditorView.updateListener.of((update) => {
      if (!update.docChanged) return;
      typed = typed?.compose(update.changes) ?? null;
      changedHere = true;
      if (text() === replaced) replaced = null;
      clearTimeout(timer);
      timer = setTimeout(attempt(saveTyped), TYPING_PAUSE);
      showStatus();
    }),
  ];
}

const complete = completer(
  () => completions,
  () => layout.plant,
);

export function saveTyped() {
  return inTurn(async () => {
    const current = text();
    if (current === saved || conflict) return;
    layout.version = (await call("save", { text: current, version: layout.version })).version;
    saved = current;
    await analyse();
  });
}

/**
 * Has the server change the file, and shows the result. `edits.js` deals with a question that comes instead.
 * @param {{edits: object[], scope: string | null, agreed: boolean}} request
 * @returns {Promise<{question?: import("./model.js").EditQuestion, remarks: string[]}>}
 */
export function sendEdits(request) {
  return inTurn(() => changeFile("edit", { ...request, text: text() }));
}

/** @param {{template?: string, sketch?: string}} source @returns {Promise<{notes: string[], copy: string | null}>} */
export async function startLayout(source) {
  await saveTyped();
  if (layout.version) return inTurn(() => changeFile("start", source));
  const answer = await inTurn(() => call("start", source));
  await reload();
  return answer;
}

/** @param {string} name @param {object} request */
async function changeFile(name, request) {
  const before = view.state;
  let answer;
  typed = before.changes([]);
  try {
    answer = await call(name, { ...request, version: layout.version });
    if (answer.question) return answer;
    [saved, layout.version] = [answer.text, answer.version];
    const change = difference(before.doc.toString(), saved);
    const changes = before.changes(change).map(typed);
    const selection = { anchor: Math.min(change.from + change.insert.length, changes.newLength) };
    view.dispatch({ changes, selection, scrollIntoView: true, annotations: cm.isolateHistory.of("full") });
  } finally {
    typed = null;
  }
  await analyse();
  return answer;
}

/** The one replacement that turns a text into another. @param {string} old @param {string} wanted */
function difference(old, wanted) {
  const shorter = Math.min(old.length, wanted.length);
  let [from, tail] = [0, 0];
  while (from < shorter && old[from] === wanted[from]) from++;
  while (tail < shorter - from && old.at(-1 - tail) === wanted.at(-1 - tail)) tail++;
  return { from, to: old.length - tail, insert: wanted.slice(from, wanted.length - tail) };
}

/** The layout lists its data, so the state of the files is fetched along with the plant. */
async function analyse() {
  /** @type {import("./model.js").Analysis} */
  const { mistakes, plant, files, stamps } = await call("plant", { text: saved });
  [layout.plant, layout.valid] = [plant ?? layout.plant, Boolean(plant)];
  layout.disk = { ...layout.disk, files, stamps };
  const marks = mistakes.map(({ line, message, severity }) => {
    const { from, to, text } = lineAt(line);
    return { from: from + Math.max(text.search(/\S/), 0), to, message, severity };
  });
  view.dispatch(cm.setDiagnostics(view.state, marks));
  const items = mistakes.map(({ line, message, severity }) =>
    button(line ? `Line ${line}: ${message}` : message, () => (goTo(line), view.focus()), severity),
  );
  fill(find("#mistakes"), ...items.map((item) => make("li", {}, item)));
  layout.changes.dispatchEvent(new Event("plant"));
}

/** @param {number} number */
function lineAt(number) {
  return view.state.doc.line(Math.min(Math.max(number, 1), view.state.doc.lines));
}

/** @param {number | null} line */
export function goTo(line) {
  if (line) view.dispatch({ selection: { anchor: lineAt(line).from }, scrollIntoView: true });
}

function showStatus() {
  const state = text() === saved ? "saved" : conflict ? "not saved" : "saving…";
  find("#saved").textContent = layout.version ? `${layout.disk.layout}: ${state}` : "";
  find("#conflict").hidden = !conflict;
  find("#replaced").hidden = replaced === null;
  find("#undo").toggleAttribute("disabled", !cm.undoDepth(view.state));
  find("#redo").toggleAttribute("disabled", !cm.redoDepth(view.state));
}
