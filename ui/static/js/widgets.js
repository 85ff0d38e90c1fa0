// Small parts that several screens show.

import { h } from "./dom.js";

/** @import { Child } from "./dom.js" */
/** @import { Airing } from "./types.js" */

/**
 * The symbols are in the page itself, so that they show when the gateway cannot be reached.
 * @param {string} name
 */
export const icon = (name) => h("svg", { "aria-hidden": true }, h("use", { href: `#icon-${name}` }));

/**
 * Says what is going on and what to do next.
 * @param {string} symbol
 * @param {string} title
 * @param {string} text
 * @param {Child[]} more
 */
export function explanation(symbol, title, text, ...more) {
  return h("div", { class: "empty" }, icon(symbol), h("strong", {}, title), h("p", {}, text), ...more);
}

/** @param {{logo?: string, name: string, channel: string}} channel */
export function logo({ logo: src, name, channel }) {
  return src
    ? h("img", { class: "logo", src, alt: "" })
    : h("span", { class: "logo", "aria-hidden": true }, name.slice(0, 4) || channel);
}

/**
 * @param {string} name
 * @param {number} value in percent
 */
export function meter(name, value) {
  return h(
    "label",
    {},
    h("span", { class: "pair" }, h("span", { class: "muted" }, name), h("strong", {}, `${value}%`)),
    h("progress", { value, max: 100 }),
  );
}

/** @param {Airing} airing */
export function tags(airing) {
  const names = [airing.rating, ...(airing.genres ?? [])];
  return h(
    "div",
    { class: "tags" },
    names.map((name) => name && h("span", { class: "tag" }, name)),
  );
}
