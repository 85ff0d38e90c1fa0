// The copy that this page keeps of each app's local storage, because a frame without credentials forgets its own.

import { preferences } from "../storage.js";

/** @import { App } from "../types.js" */

const prefix = "app storage ";
// The page's own preferences share some five million characters with these.
const maxLength = 400_000;
const maxApps = 8;

/** @param {App} app */
const keyOf = (app) => `${prefix}${app.service.split("-")[0]} ${app.appContextId} ${app.site ?? ""}`;

/**
 * @param {string} key
 * @returns {{at: number, storage: string}}
 */
const read = (key) => preferences.getJSON(key) ?? { at: 0, storage: "{}" };

/** @param {App} app */
export const loadStorage = (app) => read(keyOf(app)).storage;

/**
 * @param {App} app
 * @param {string} storage as JSON
 */
export function saveStorage(app, storage) {
  const text = JSON.stringify({ at: Date.now(), storage });
  if (text.length <= maxLength) preferences.set(keyOf(app), text);
}

export function forgetOldApps() {
  const keys = preferences.names().filter((key) => key.startsWith(prefix));
  for (const key of keys.toSorted((a, b) => read(b).at - read(a).at).slice(maxApps)) preferences.set(key, "");
}
