// Making elements. Text goes in as text: only the server's own templates, which escape it, become markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {...(Node | string | false | null | undefined)} children
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  if (children.length) fill(element, ...children);
  return element;
}

/** @param {Element} element @param {...(Node | string | false | null | undefined)} children */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((one) => (one ? [one] : [])));
}

/** @param {string} selector @param {ParentNode} within */
export function find(selector, within = document) {
  return /** @type {HTMLElement} */ (within.querySelector(selector));
}

/** @param {string} selector @param {ParentNode} within */
export function all(selector, within = document) {
  return /** @type {HTMLElement[]} */ ([...within.querySelectorAll(selector)]);
}

/** @param {string} label @param {() => unknown} action */
export function button(label, action, className = "") {
  return make("button", { type: "button", className, onclick: attempt(action) }, label);
}

/**
 * For a handler: what goes wrong in it is told to the user.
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

/** Redraws a part of the page, and leaves the keyboard where it was. @param {HTMLElement} part @param {() => void} redraw */
export function keepingFocus(part, redraw) {
  const controls = () => all("button, select, input", part);
  const active = /** @type {HTMLElement} */ (document.activeElement);
  const place = controls().indexOf(active);
  const top = active.getBoundingClientRect().top;
  redraw();
  if (place < 0) return;
  const now = controls();
  const same = now.find((one) => one.ariaLabel && one.ariaLabel === active.ariaLabel);
  (same ?? now[Math.min(place, now.length - 1)])?.focus({ preventScroll: true });
  if (same) find("main").scrollBy(0, same.getBoundingClientRect().top - top);
}
