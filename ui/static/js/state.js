// The page's copy of what the gateway knows. It follows /api/v1/updates.

/** @import { Airing, Alert, App, Channel, Notice, Recording, Scan, Series, Service } from "./types.js" */

const refreshInterval = 30_000;
const retryInterval = 1500;
// A request or a socket may die without a word, as when a phone changes its network.
const requestTime = 10_000;
const alertInterval = 10_000;

export const state = {
  /** @type {Service[]} */ services: [],
  /** @type {Channel[]} */ guide: [],
  /** @type {Alert[]} */ alerts: [],
  /** @type {Notice[]} */ notifications: [],
  /** @type {App[]} */ apps: [],
  /** @type {Recording[]} */ recordings: [],
  /** @type {Series[]} */ series: [],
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
  recordings: "recordings",
  series: "series",
  scan: "scan",
};

/** @type {Record<string, string>} What changes along with a topic. */
const companions = { services: "guide", recordings: "series" };

/** @type {((topics: string[]) => void)[]} */
const listeners = [];

/** @param {(topics: string[]) => void} listener */
export function onChange(listener) {
  listeners.push(listener);
}

/** @param {string[]} topics */
export function changed(...topics) {
  for (const listener of listeners) {
    try {
      listener(topics);
    } catch (error) {
      reportError(error); // the other parts of the page go on
    }
  }
}

/**
 * Calls the API, and throws its message if it refuses.
 * @param {string} route
 * @param {string} [method]
 * @param {unknown} [body]
 * @param {AbortSignal} [signal]
 */
export async function call(route, method = "GET", body, signal) {
  const response = await fetch(apiURL(route), {
    method,
    body: JSON.stringify(body),
    signal,
  });
  const answer = response.status === 204 ? undefined : await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** @type {Set<string>} The topics that are to be fetched, that are being fetched, and that have ever answered. */
const stale = new Set();
/** @type {Set<string>} */
const loading = new Set();
/** @type {Set<string>} */
const answered = new Set();

/**
 * Fetches topics anew. Each goes its own way, so that none can hold up or cost another.
 * @param {string[]} topics
 */
export function reload(...topics) {
  for (const topic of topics.filter((name) => name in routes)) {
    stale.add(topic);
    if (!loading.has(topic)) void load(topic);
  }
}

/**
 * Fetches a topic, one request at a time, until it is no longer stale.
 * @param {string} topic
 */
async function load(topic) {
  loading.add(topic);
  while (stale.delete(topic)) {
    const problem = await call(routes[topic], "GET", undefined, AbortSignal.timeout(requestTime)).then(
      (answer) => void Object.assign(state, { [topic]: answer }),
      (error) => error,
    );

    // Only a plain Error is the gateway's own answer.
    state.online = !problem || problem.name === "Error";
    if (state.online) answered.add(topic);
    state.loaded = answered.has("services") && answered.has("scan");
    changed(topic);
    if (problem) {
      stale.add(topic);
      await new Promise((resolve) => setTimeout(resolve, retryInterval));
    }
  }
  loading.delete(topic);
}

function follow() {
  const socket = new WebSocket(new URL("api/v1/updates", location.origin.replace("http", "ws") + location.pathname));
  socket.addEventListener("open", () => reload(...Object.keys(routes)));
  socket.addEventListener("message", ({ data }) => {
    const { type } = JSON.parse(data);
    reload(type, companions[type]);
  });
  socket.addEventListener("close", () => {
    reload(...Object.keys(routes)); // a proxy may refuse only WebSockets
    setTimeout(follow, retryInterval);
  });
}

export function start() {
  reload(...Object.keys(routes));
  follow();
  setInterval(() => reload("alerts", "notifications"), alertInterval);
  document.addEventListener("visibilitychange", () => reload("alerts", "notifications"));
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

/** A capture's guide is shown at the capture's time. */
export const now = () =>
  Date.parse((state.guide.find((channel) => channel.now) ?? state.guide[0])?.time ?? "") || Date.now();

/** @param {Airing} airing */
export const isOn = (airing) => Date.parse(airing.start) <= now() && now() < Date.parse(airing.end);

/** What this browser remembers. */
export const preferences = {
  /** @param {string} name */
  get: (name) => localStorage.getItem(name) ?? "",
  /**
   * @param {string} name
   * @param {string} value
   */
  set: (name, value) => localStorage.setItem(name, value),
  /** @param {string} name */
  remove: (name) => localStorage.removeItem(name),
};

/** @param {string} route */
export function apiURL(route) {
  return new URL(`api/v1/${route}`, location.origin + location.pathname);
}
