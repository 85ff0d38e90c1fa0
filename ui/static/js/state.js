// The page's copy of what the gateway knows. It follows /api/v1/updates.

/** @import { Alert, App, Channel, Notice, Scan, Service } from "./types.js" */

const refreshInterval = 30_000;
const retryInterval = 1500;

export const state = {
  /** @type {Service[]} */ services: [],
  /** @type {Channel[]} */ guide: [],
  /** @type {Alert[]} */ alerts: [],
  /** @type {Notice[]} */ notifications: [],
  /** @type {App[]} */ apps: [],
  /** @type {Scan} */ scan: { state: "none", done: 0, total: 0, found: 0 },
  loaded: false,
  online: true,
};

/** @type {Record<string, string>} */
const routes = {
  services: "services",
  guide: "guide/channels",
  alerts: "alerts",
  notifications: "notifications",
  apps: "apps",
  scan: "scan",
};

/** @type {((topics: string[]) => void)[]} */
const listeners = [];

/** @param {(topics: string[]) => void} listener */
export function onChange(listener) {
  listeners.push(listener);
}

/** @param {string[]} topics */
export function changed(...topics) {
  for (const listener of listeners) listener(topics);
}

/**
 * Calls the API, and throws its message if it refuses.
 * @param {string} route
 * @param {string} [method]
 * @param {unknown} [body]
 */
export async function call(route, method = "GET", body) {
  const response = await fetch(apiURL(route), {
    method,
    body: JSON.stringify(body),
  });
  const answer = response.status === 204 ? undefined : await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** @type {Promise<void>} */
let loading = Promise.resolve();
/** @type {Set<string>} */
const stale = new Set();

/**
 * Fetches topics anew, one round at a time, however fast they change.
 * @param {string[]} topics
 */
function reload(...topics) {
  for (const topic of topics) if (topic in routes) stale.add(topic);
  loading = loading.then(fetchStale);
}

async function fetchStale() {
  const topics = [...stale];
  stale.clear();
  if (topics.length === 0) return;
  try {
    const answers = await Promise.all(topics.map(async (topic) => [topic, await call(routes[topic])]));
    Object.assign(state, Object.fromEntries(answers), { loaded: true, online: true });
  } catch {
    state.online = false;
  }
  changed(...topics);
}

function follow() {
  const socket = new WebSocket(new URL("api/v1/updates", location.origin.replace("http", "ws") + location.pathname));
  socket.addEventListener("open", () => reload(...Object.keys(routes)));
  socket.addEventListener("message", ({ data }) => {
    const { type } = JSON.parse(data);
    reload(type, type === "services" ? "guide" : "");
  });
  socket.addEventListener("close", () => {
    reload(...Object.keys(routes)); // a proxy may refuse only WebSockets
    setTimeout(follow, retryInterval);
  });
}

export function start() {
  follow();
  setInterval(() => reload("guide"), refreshInterval);
}

/** The services that belong on a channel list. */
export function channels() {
  return state.services.filter((service) => !service.hidden && (service.category <= 3 || service.tracks.length > 0));
}

/** @param {string} id */
export function guideOf(id) {
  return state.guide.find((channel) => channel.channelId === id);
}

/** What this browser remembers. */
export const preferences = {
  /** @param {string} name */
  get: (name) => localStorage.getItem(name) ?? "",
  /**
   * @param {string} name
   * @param {string} value
   */
  set: (name, value) => localStorage.setItem(name, value),
};

/** @param {string} route */
export function apiURL(route) {
  return new URL(`api/v1/${route}`, location.origin + location.pathname);
}
