// Talking to the server. `session.py` has what may be asked.
import { button, fill, make } from "./dom.js";

const BASE = new URL("..", import.meta.url);

export class Refusal extends Error {
  conflict = false;
}

export class Stopped extends Error {}

/** @param {string} path @param {BodyInit} body */
async function post(path, body) {
  const response = await fetch(new URL(path, BASE), { method: "POST", body }).catch(() => {
    throw new Stopped('The workbench has stopped. Run "plantgraph serve" again, and open its new address.');
  });
  if (!response.ok) throw new Refusal(await response.text());
  if (!response.headers.get("content-type")?.includes("json")) return response.blob();
  const answer = await response.json();
  if (answer.error) throw Object.assign(new Refusal(answer.error), { conflict: Boolean(answer.conflict) });
  return answer;
}

/** @param {string} name @param {object} given @returns {Promise<any>} */
export function call(name, given = {}) {
  return post(`call/${name}`, JSON.stringify(given));
}

/** @param {File} file @returns {Promise<string>} The name that it has in the folder. */
export async function upload(file) {
  const limit = Number(document.body.dataset.mostBytes);
  if (file.size > limit) {
    throw new Refusal(
      `${file.name} is larger than the limit of ${limit / 1e6} MB. Copy it into the folder yourself.`,
    );
  }
  return (await post(`upload?name=${encodeURIComponent(file.name)}`, file)).saved;
}

/** @param {string} name */
export function savedLink(name) {
  return make(
    "a",
    { href: new URL(`saved?name=${encodeURIComponent(name)}`, BASE).href, download: name },
    name,
  );
}

/**
 * Long work, with its progress and a button that cancels it.
 * @param {string} task @param {object} options @param {HTMLElement} place @param {string} doing
 * @returns {Promise<any>} Null if it was cancelled, or if later work took its place.
 */
export async function work(task, options, place, doing) {
  const begun = Date.now();
  const { job } = await call("begin", { task, options });
  const words = make("span", {}, doing);
  const cancel = button("Cancel", () => call("cancel", { job }), "small");
  const status = make("span", { role: "status" }, make("progress", { ariaLabel: doing }), words, cancel);
  fill(place, status);
  try {
    for (;;) {
      const state = await call("follow", { job });
      if (state.result || state.cancelled) return state.result ?? null;
      const seconds = Math.round((Date.now() - begun) / 1000);
      words.textContent = `${state.progress ?? doing}${seconds > 2 ? ` (${seconds} s)` : ""}`;
    }
  } finally {
    status.remove();
  }
}
