// The page's copy of what the gateway knows. sync.js keeps it current.

/** @import { Airing, Alert, App, Channel, Notice, Problem, Recording, Scan, Series, Service, Settings } from "./types.js" */

export const state = {
  /** @type {Service[]} */ services: [],
  /** @type {Channel[]} */ guide: [],
  /** @type {Alert[]} */ alerts: [],
  /** @type {Notice[]} */ notifications: [],
  /** @type {App[]} */ apps: [],
  /** @type {Recording[]} */ recordings: [],
  /** @type {Series[]} */ series: [],
  /** @type {Problem[]} */ health: [],
  /** @type {Settings | undefined} */ settings: undefined,
  /** @type {Scan} */ scan: { state: "none", done: 0, total: 0, found: 0 },
  /** @type {Set<string>} The topics for which the gateway has answered, if only with a refusal. */
  answered: new Set(),
  online: true,
  /** It counts the times that the gateway has come back, after which it may have forgotten what a player holds. */
  reconnections: 0,
  /** How far the gateway's clock is ahead of this device's, in milliseconds. */
  clockLead: 0,
  /** When the guide was fetched, by this device's clock. */
  guideFetchedAt: 0,
};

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

/** Reports whether enough is known to choose a channel and its sound. */
export const isLoaded = () => ["services", "scan", "settings"].every((topic) => state.answered.has(topic));

/** The services that belong on a channel list. */
export function channels() {
  return state.services.filter((service) => !service.hidden && (service.category <= 3 || service.tracks.length > 0));
}

/** @param {string} id */
export const guideOf = (id) => state.guide.find((channel) => channel.channelId === id);

export const gatewayNow = () => Date.now() + state.clockLead;

/**
 * Returns how far a channel's guide is ahead of the gateway's clock. A capture's guide goes by the capture's own.
 * @param {Channel | undefined} channel
 */
export function guideLead(channel) {
  const sameClock = 60_000;
  const lead = channel ? Date.parse(channel.time) - (state.guideFetchedAt + state.clockLead) : 0;
  return Math.abs(lead) < sameClock ? 0 : lead;
}

/** The present time, as the guide has it. */
export const now = () => gatewayNow() + guideLead(state.guide.find((channel) => channel.now) ?? state.guide[0]);

/**
 * @param {Airing} airing
 * @param {number} [at]
 */
export const isOn = (airing, at = now()) => Date.parse(airing.start) <= at && at < Date.parse(airing.end);
