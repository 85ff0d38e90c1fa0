// Describes parts of the page, and brings the page in line with such descriptions. Broadcast text reaches the page
// only through these, as text nodes.

/**
 * A function is an event listener, an object holds styles, and `key` names an element among its siblings.
 * @typedef {string | number | boolean | undefined | Record<string, string> | ((event: any) => unknown)} Attribute
 */
/** @typedef {{tag: string, attributes: Record<string, Attribute>, children: Child[]}} View */
/** @typedef {View | string | false | undefined} Part */
/** @typedef {Part | Part[]} Child */

const svgTags = new Set(["svg", "use", "path"]);

/** @type {WeakMap<Node, string>} */
const keys = new WeakMap();
/** @type {WeakMap<EventTarget, Record<string, Attribute>>} What each element was last given. */
const rendered = new WeakMap();

/**
 * @param {string} tag
 * @param {Record<string, Attribute>} attributes
 * @param {Child[]} children
 * @returns {View}
 */
export const h = (tag, attributes = {}, ...children) => ({ tag, attributes, children });

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Makes an element's children match a description. A child that keeps its key keeps its element, and with that its
 * focus, its scroll position and whatever it is playing. A child without a key is known by its place.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function render(parent, ...children) {
  const existing = new Map([...parent.childNodes].map((node) => [keys.get(node), node]));
  const nodes = [];
  for (const [key, part] of keyed(children)) {
    const node = existing.get(key) ?? create(part);
    keys.set(node, key);
    update(node, part);
    nodes.push(node);
  }
  arrange(parent, nodes);
}

/** @param {Child[]} children */
function keyed(children) {
  /** @type {Map<string, View | string>} */
  const parts = new Map();
  for (const [place, child] of children.entries()) {
    for (const [placeInList, part] of [child].flat().entries()) {
      if (!part) continue;

      const position = `${place}.${placeInList}`;
      const key = typeof part === "string" ? `text ${position}` : `${part.tag} ${part.attributes.key ?? position}`;
      parts.set(parts.has(key) ? `${key} ${position}` : key, part);
    }
  }
  return parts;
}

/** @param {View | string} part */
function create(part) {
  if (typeof part === "string") return document.createTextNode(part);
  if (svgTags.has(part.tag)) return document.createElementNS("http://www.w3.org/2000/svg", part.tag);
  return document.createElement(part.tag);
}

/**
 * @param {Node} node
 * @param {View | string} part
 */
function update(node, part) {
  if (typeof part === "string") {
    if (node.nodeValue !== part) node.nodeValue = part;
    return;
  }

  const element = /** @type {HTMLElement} */ (node);
  const before = rendered.get(element) ?? {};
  rendered.set(element, part.attributes);
  for (const name of Object.keys({ ...before, ...part.attributes })) {
    const value = part.attributes[name];
    if (name !== "key" && value !== before[name]) setAttribute(element, name, value);
  }

  // The attribute says only what an option is at first, and the viewer may have chosen another since.
  if (element instanceof HTMLOptionElement && part.attributes.selected && !element.selected) element.selected = true;
  render(element, ...part.children);
}

/**
 * @param {HTMLElement} element
 * @param {string} name
 * @param {Attribute} value
 */
function setAttribute(element, name, value) {
  const isAbsent = value === undefined || (value === false && !name.startsWith("aria-"));
  if (isAbsent) {
    element.removeAttribute(name);
  } else if (typeof value === "function") {
    element.addEventListener(name, callListener);
  } else if (typeof value === "object") {
    // The page's Content Security Policy forbids the style attribute.
    for (const [property, style] of Object.entries(value)) element.style.setProperty(property, style);
  } else {
    element.setAttribute(name, String(value));
  }
}

/** @param {Event} event */
function callListener(event) {
  const listener = event.currentTarget && rendered.get(event.currentTarget)?.[event.type];
  if (typeof listener === "function") listener(event);
}

/**
 * @param {Element} parent
 * @param {ChildNode[]} nodes
 */
function arrange(parent, nodes) {
  const wanted = new Set(nodes);
  for (const node of Array.from(parent.childNodes)) {
    if (!wanted.has(node)) node.remove();
  }

  // This goes forwards, because a select chooses the first option that it is given.
  /** @type {ChildNode | null} */
  let previous = null;
  for (const node of nodes) {
    const isInPlace = node.parentNode === parent && node.previousSibling === previous;
    // Moving an element takes its focus away, so the others go round it.
    const mustMove = !isInPlace && !node.contains(document.activeElement);
    if (mustMove) parent.insertBefore(node, previous ? previous.nextSibling : parent.firstChild);
    previous = node;
  }
}
