// The layout: the editor's text, kept in step with the file. Clicks change it through the editor too, so
// that one history undoes both.
import { completer } from "./completion.js";
import { attempt, button, fill, find, make, messageOf, notify } from "./dom.js";
import { call, Refusal, Stopped } from "./server.js";
import * as cm from "./vendor/codemirror.js";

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
  find("#undo").onclick = () => step(cm.undo);
  find("#redo").onclick = () => step(cm.redo);
  find("#take-theirs").onclick = attempt(reload);
  find("#keep-both").onclick = attempt(async () => {
    notify(`Your text is in ${(await call("save_copy", { text: text() })).saved}.`);
    await reload();
  });
  addEventListener("beforeunload", (event) => text() !== saved && event.preventDefault());
  addEventListener("keydown", (event) => {
    const typing = event.target instanceof Element && event.target.closest("input, dialog, .cm-editor");
    const key = event.ctrlKey || event.metaKey ? event.key.toLowerCase() : "";
    if (!typing && (key === "z" || key === "y")) step(key === "y" || event.shiftKey ? cm.redo : cm.undo);
    if (key === "s") {
      event.preventDefault();
      attempt(settle)();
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
function step(command) {
  if (command(view)) attempt(settle)();
}

export function reload() {
  return inTurn(() => look(true));
}

export function poll() {
  return inTurn(() => look(false));
}

/** A change on disk is taken over unless there is unsaved text. Undoing cannot then reach back past it. @param {boolean} anyway */
async function look(anyway) {
  const before = layout.disk;
  const disk = (layout.disk = await call("poll", { version: anyway ? null : layout.version }));
  if (disk.text !== null && !anyway && text() !== saved && text() !== disk.text) {
    conflict = true;
  } else if (disk.text !== null) {
    [saved, layout.version, conflict] = [disk.text, disk.version, false];
    const { head } = view.state.selection.main;
    const top = view.scrollDOM.scrollTop;
    view.setState(
      cm.EditorState.create({
        doc: saved,
        selection: { anchor: Math.min(head, saved.length) },
        extensions: extensions(),
      }),
    );
    view.scrollDOM.scrollTop = top;
    await analyse();
  }
  const files = (/** @type {typeof before} */ one) =>
    JSON.stringify([one.files, one.stamps, one.layouts, one.sketches]);
  if (files(before) !== files(disk)) layout.changes.dispatchEvent(new Event("files"));
}

function extensions() {
  const language = cm.yaml();
  return [
    cm.basicSetup,
    language,
    cm.EditorState.languageData.of(() => [{ autocomplete: complete }]),
    cm.lintGutter(),
    cm.EditorView.lineWrapping,
    cm.EditorView.contentAttributes.of({ "aria-label": "Layout" }),
    cm.EditorView.updateListener.of((update) => {
      if (!update.docChanged) return;
      typed = typed?.compose(update.changes) ?? null;
      clearTimeout(timer);
      timer = setTimeout(attempt(settle), TYPING_PAUSE);
      showStatus();
    }),
  ];
}

const complete = completer(
  () => completions,
  () => layout.plant,
);

/** Saves what was typed. */
export function settle() {
  return inTurn(async () => {
    const now = text();
    if (now === saved || conflict) return;
    layout.version = (await call("save", { text: now, version: layout.version })).version;
    saved = now;
    await analyse();
  });
}

/** All of these or none, as one step of the history. `edits.py` has them. @param {...object} edits */
export function edit(...edits) {
  return inTurn(async () => {
    const before = view.state;
    typed = before.changes([]);
    try {
      const answer = await call("edit", { edits, text: text(), version: layout.version });
      [saved, layout.version] = [answer.text, answer.version];
      const change = difference(before.doc.toString(), saved);
      const changes = before.changes(change).map(typed);
      const selection = { anchor: Math.min(change.from + change.insert.length, changes.newLength) };
      view.dispatch({ changes, selection, scrollIntoView: true, annotations: cm.isolateHistory.of("full") });
    } finally {
      typed = null;
    }
    await analyse();
  });
}

/** @param {string} old @param {string} now */
function difference(old, now) {
  const most = Math.min(old.length, now.length);
  let [from, tail] = [0, 0];
  while (from < most && old[from] === now[from]) from++;
  while (tail < most - from && old.at(-1 - tail) === now.at(-1 - tail)) tail++;
  return { from, to: old.length - tail, insert: now.slice(from, now.length - tail) };
}

async function analyse() {
  /** @type {{mistakes: import("./model.js").Mistake[], plant: import("./model.js").Plant | null}} */
  const { mistakes, plant } = await call("plant", { text: saved });
  [layout.plant, layout.valid] = [plant ?? layout.plant, Boolean(plant)];
  const marks = mistakes.map(({ line, message, severity }) => {
    const { from, to, text } = lineAt(line);
    return { from: from + Math.max(text.search(/\S/), 0), to, message, severity };
  });
  view.dispatch(cm.setDiagnostics(view.state, marks));
  const items = mistakes.map(({ line, message, severity }) =>
    button(line ? `Line ${line}: ${message}` : message, () => (goTo(line), view.focus()), severity),
  );
  fill(find("#mistakes"), ...items.map((one) => make("li", {}, one)));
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
  find("#undo").toggleAttribute("disabled", !cm.undoDepth(view.state));
  find("#redo").toggleAttribute("disabled", !cm.redoDepth(view.state));
}
