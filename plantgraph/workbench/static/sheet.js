// The view of the balance sheet.
import { find } from "./dom.js";
import { resultView } from "./results.js";

export const showSheet = resultView(find("#sheet-view"), "sheet", "Reconciling");
