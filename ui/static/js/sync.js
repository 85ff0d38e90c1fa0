// Keeps the page's state current. It follows /api/v1/updates, and finds out whether the gateway is there at all.

import { apiURL, call, isRefusal, request } from "./api.js";
import { changed, state } from "./state.js";

const guideInterval = 30_000;
const retryInterval = 1500;
// A request or a socket may die without a word, as when a phone changes its network.
const requestTime = 10_000;
const urgentInterval = 10_000;
const heartbeatInterval = 2000;
const heartbeatTime = 4000;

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
  health: "health",
  settings: "settings",
};

/** @type {Record<string, string[]>} What changes along with a topic. */
const companions = { services: ["guide", "settings"], recordings: ["series"] };

/** @type {Map<string, Promise<void>>} The fetch that was last asked for, by topic. */
const latest = new Map();
/** @type {Map<string, Promise<void>>} The fetches that wait for their turn, which a further reload can share. */
const queued = new Map();
/** @type {Map<string, number>} The timers that try a failed topic again. */
const retries = new Map();

/**
 * Fetches topics anew, and settles once each has been tried. Each goes its own way, so that none can hold up another.
 * @param {string[]} topics
 */
export async function reload(...topics) {
  await Promise.all(topics.filter((topic) => topic in routes).map((topic) => queued.get(topic) ?? enqueue(topic)));
}

const reloadAll = () => reload(...Object.keys(routes));

/**
 * A topic has one request at a time, so that an old answer cannot overtake a newer one.
 * @param {string} topic
 */
function enqueue(topic) {
  const fetched = (latest.get(topic) ?? Promise.resolve()).then(() => load(topic));
  latest.set(topic, fetched);
  queued.set(topic, fetched);
  return fetched;
}

/** @param {string} topic */
async function load(topic) {
  queued.delete(topic);
  clearTimeout(retries.get(topic));
  try {
    const answer = await call(routes[topic], "GET", undefined, AbortSignal.timeout(requestTime));
    Object.assign(state, { [topic]: answer });
    state.answered.add(topic);
    if (topic === "guide") state.guideFetchedAt = Date.now();
  } catch (error) {
    if (isRefusal(error)) state.answered.add(topic);
    retries.set(topic, setTimeout(reload, retryInterval, topic));
  }
  changed(topic);
}

function follow(hasBeenOpen = false) {
  const socket = new WebSocket(apiURL("updates").href.replace("http", "ws"));
  let hasOpened = false;
  socket.addEventListener("open", () => {
    hasOpened = true;
    if (hasBeenOpen) state.reconnections++;
    void reloadAll();
  });
  socket.addEventListener("message", ({ data }) => {
    const { type } = JSON.parse(data);
    void reload(type, ...(companions[type] ?? []));
  });
  socket.addEventListener("close", () => {
    void reloadAll(); // a proxy may refuse only WebSockets
    setTimeout(follow, retryInterval, hasBeenOpen || hasOpened);
  });
}

/** Asks the gateway for its time, and reports whether it has answered. */
async function readClock() {
  const longestUsefulTrip = 1000;
  const askedAt = Date.now();
  try {
    const response = await request(apiURL("time"), { signal: AbortSignal.timeout(heartbeatTime) });
    const time = Date.parse(await response.text());
    const trip = Date.now() - askedAt;
    if (time && trip < longestUsefulTrip) state.clockLead = time - (askedAt + trip / 2);
    return true;
  } catch (error) {
    return isRefusal(error);
  }
}

async function beat() {
  const isOnline = await readClock();
  setTimeout(beat, isOnline ? heartbeatInterval : retryInterval / 2);
  if (isOnline === state.online) return;

  state.online = isOnline;
  if (isOnline) {
    state.reconnections++;
    void reloadAll();
  }
  changed("online");
}

export function startSync() {
  const reloadUrgent = () => reload("alerts", "notifications", "health");
  void reloadAll();
  void beat();
  follow();
  setInterval(reloadUrgent, urgentInterval);
  setInterval(() => reload("guide"), guideInterval);
  document.addEventListener("visibilitychange", () => document.hidden || reloadAll());
}
