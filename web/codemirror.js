// What the workbench takes from CodeMirror. `npm run vendor` bundles it.
export { basicSetup } from "codemirror";
export { yaml } from "@codemirror/lang-yaml";
export { EditorView } from "@codemirror/view";
export { EditorState } from "@codemirror/state";
export { isolateHistory, redo, redoDepth, undo, undoDepth } from "@codemirror/commands";
export { lintGutter, setDiagnostics } from "@codemirror/lint";
