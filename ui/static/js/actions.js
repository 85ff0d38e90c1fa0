// What a button asks of the gateway: it is done once, and its outcome is shown beside the button.

import { explain } from "./api.js";
import { h } from "./dom.js";
import { changed, onChange } from "./state.js";

/** @import { Attribute, Child } from "./dom.js" */

/** @typedef {() => Promise<string | void>} Work It may give a text that says how it went. */

/** @type {Set<string>} */
const pending = new Set();
/** @type {Map<string, {text: string, hasFailed: boolean}>} */
const outcomes = new Map();

/**
 * Does some work, unless that of the same name is under way.
 * @param {string} name
 * @param {Work} work
 */
export async function act(name, work) {
  if (pending.has(name)) return;

  pending.add(name);
  outcomes.delete(name);
  changed("actions");
  try {
    outcomes.set(name, { text: (await work()) ?? "", hasFailed: false });
  } catch (error) {
    outcomes.set(name, { text: explain(error), hasFailed: true });
  }
  pending.delete(name);
  changed("actions");
  document.querySelector(`[data-outcome="${CSS.escape(name)}"]:not(:empty)`)?.scrollIntoView({ block: "nearest" });
}

/** @param {string} name */
export const isPending = (name) => pending.has(name);

/** @param {string} name */
export function forgetOutcome(name) {
  if (outcomes.delete(name)) changed("actions");
}

/**
 * @param {string} name
 * @param {Child} label
 * @param {Work} work
 * @param {Record<string, Attribute>} [attributes]
 */
export function actionButton(name, label, work, attributes) {
  // A button that was disabled would lose the focus.
  const own = { key: name, type: "button", "aria-disabled": pending.has(name), click: () => act(name, work) };
  return h("button", { ...own, ...attributes }, label);
}

/** @param {string} name */
export function outcome(name) {
  const { text = "", hasFailed = false } = outcomes.get(name) ?? {};
  return h("output", { key: name, class: hasFailed ? "bad" : "good", "data-outcome": name }, text);
}

export function startActions() {
  onChange((topics) => topics.includes("screen") && outcomes.clear());
}
