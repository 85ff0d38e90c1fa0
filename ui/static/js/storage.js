// What this browser remembers. One that is told to store nothing throws at each use, and then remembers for as long
// as the page is open.

/** @param {() => Storage} open */
function storeIn(open) {
  /** @type {Map<string, string>} */
  const unsaved = new Map();

  /** @param {string} name */
  function get(name) {
    try {
      return unsaved.get(name) ?? open().getItem(name) ?? "";
    } catch {
      return "";
    }
  }

  /**
   * @param {string} name
   * @param {string} value is "" to forget it
   */
  function set(name, value) {
    try {
      if (value) open().setItem(name, value);
      else open().removeItem(name);
      unsaved.delete(name);
    } catch {
      unsaved.set(name, value);
    }
  }

  /**
   * @param {string} name
   * @returns {any} undefined if nothing readable is stored
   */
  function getJSON(name) {
    try {
      return JSON.parse(get(name));
    } catch {
      return undefined;
    }
  }

  function names() {
    try {
      return Object.keys(open());
    } catch {
      return [];
    }
  }

  return { get, set, getJSON, names };
}

/** These last, and all tabs share them. */
export const preferences = storeIn(() => localStorage);

/** This belongs to one tab, and outlives a reload. */
export const tabMemory = storeIn(() => sessionStorage);

/** Returns 32 hexadecimal digits. `crypto.randomUUID` needs a secure context, which a gateway at home is not. */
export function randomID() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
