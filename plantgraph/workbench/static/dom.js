// Making elements. Text goes in as text: only the server's own templates, which escape it, become markup.

/** @typedef {Node | string | false | null | undefined} Child What is false or empty is left out. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {...Child} children
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  if (children.length) fill(element, ...children);
  return element;
}

/** @param {Element} element @param {...Child} children */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/** @param {string} selector @param {ParentNode} within */
export function find(selector, within = document) {
  return /** @type {HTMLElement} */ (within.querySelector(selector));
}

/** @param {string} selector @param {ParentNode} within */
export function all(selector, within = document) {
  return /** @type {HTMLElement[]} */ ([...within.querySelectorAll(selector)]);
}

/** @param {string} label @param {() => unknown} action @param {string | null} ariaLabel */
export function button(label, action, className = "", ariaLabel = null) {
  // After the first click of a double click, another button may have moved under the mouse.
  const onclick = attempt((/** @type {MouseEvent} */ event) => event.detail < 2 && action());
  return make("button", { type: "button", className, ariaLabel, onclick }, label);
}

/** @param {string[]} sentences */
export function bullets(sentences) {
  return make("ul", {}, ...sentences.map((sentence) => make("li", {}, sentence)));
}

/** @param {string} sentence */
export function problem(sentence) {
  return make("p", { className: "problem" }, sentence);
}

/**
 * Wraps a handler, so that the user is told what goes wrong in it.
 * @template {unknown[]} Given
 * @param {(...given: Given) => unknown} action
 */
export function attempt(action) {
  return async (/** @type {Given} */ ...given) => {
    try {
      await action(...given);
    } catch (error) {
      notify(messageOf(error));
    }
  };
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** @param {...(Node | string)} parts Without any, the notice goes. */
export function notify(...parts) {
  const notice = find("#notice");
  fill(
    notice,
    make("span", {}, ...parts),
    button("Close", () => notify(), "small"),
  );
  notice.hidden = !parts.length;
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {Blob} content @param {string} name */
export function download(content, name) {
  const href = URL.createObjectURL(content);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * Redraws a part of the page. The focus stays on the control of the same name, or else at the same position.
 * @param {HTMLElement} part @param {() => void} redraw
 */
export function keepingFocus(part, redraw) {
  const controls = () => all("button, select, input", part);
  const active = /** @type {HTMLElement} */ (document.activeElement);
  const position = controls().indexOf(active);
  const top = active.getBoundingClientRect().top;
  redraw();
  if (position < 0) return;
  const redrawn = controls();
  const same = redrawn.find((control) => control.ariaLabel && control.ariaLabel === active.ariaLabel);
  (same ?? redrawn[Math.min(position, redrawn.length - 1)])?.focus({ preventScroll: true });
  if (same) find("main").scrollBy(0, same.getBoundingClientRect().top - top);
}
