// Broadcast text reaches the page only through these, as text nodes.

/** @typedef {Node | string | false | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string | number | boolean | undefined | (() => unknown)>} attributes a function is an event listener
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, String(value));
  }
  return fill(element, ...children);
}

/**
 * @template {Element} E
 * @param {E} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => child || []));
  return parent;
}

/**
 * Refills an element only if that changes it, and keeps the keyboard's place.
 * @param {HTMLElement} parent
 * @param {Child[]} children
 */
export function refresh(parent, ...children) {
  const fresh = h("div", {}, ...children);
  if (fresh.innerHTML === parent.innerHTML) return;
  const focusable = () => [...parent.querySelectorAll("button, a")];
  const focused = focusable().findIndex((element) => element === document.activeElement);
  fill(parent, ...fresh.childNodes);
  /** @type {HTMLElement | undefined} */ (focusable()[focused])?.focus({ preventScroll: true });
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {Element[]} children
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, ...children);
}

/** @param {string} name */
export function icon(name) {
  return svg("svg", { "aria-hidden": "true" }, svg("use", { href: `icons.svg#${name}` }));
}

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
