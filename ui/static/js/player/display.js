// What the viewer is told in each state of the player. Like the machine, it touches no browser.

import { isGone } from "./place.js";
import { isLoaded } from "./transitions.js";

/** @import { Facts, State, World } from "./model.js" */

/**
 * Why there is no moving picture.
 * @typedef {object} Curtain
 * @property {string} symbol
 * @property {string} title
 * @property {string} [text]
 * @property {string} [button] the label of a button that plays
 * @property {boolean} [isSheer] is true if the last picture shows through
 */

/**
 * @typedef {object} Display
 * @property {Curtain | undefined} curtain
 * @property {string} remark is a line on a picture that has no curtain, or ""
 * @property {"live" | "behind" | "none"} edge says where the picture is against the air
 * @property {boolean} isPaused
 * @property {boolean} offersSound
 */

// In seconds. A player that is further from the live edge is behind.
const liveTolerance = 6;

/** @type {Record<string, [string, string]>} */
const obstacles = {
  encrypted: ["lock", "Encrypted channel"],
  silent: ["signal", "No signal"],
  unverified: ["lock", "Not verified"],
  opening: ["record", "Opening the recording…"],
  deleted: ["record", "This recording has been deleted"],
};

const offline = {
  symbol: "warning",
  title: "Cannot reach the gateway",
  text: "The picture comes back by itself when the gateway does.",
};

/**
 * @param {State} state
 * @param {World} world
 * @returns {Display}
 */
export function display(state, world) {
  const service = world.serviceOf(state.wanted);
  const isLent = state.phase === "lent";
  const curtain = isLent ? undefined : curtainOf(state, service, world);
  return {
    curtain,
    remark: service && !curtain && !isLent ? remarkOn(state, service, world) : "",
    edge: service ? edgeOf(state, service, world) : "none",
    isPaused: isLent ? world.picture.isPaused : state.wantsPause || ["ended", "needs-tap"].includes(state.phase),
    offersSound: state.isMutedByBrowser && isLoaded(state),
  };
}

/**
 * @param {State} state
 * @param {Facts | undefined} service
 * @param {World} world
 * @returns {Curtain | undefined}
 */
function curtainOf({ phase, wanted, refusal }, service, world) {
  if (phase === "playing" || phase === "paused") return undefined;
  if (phase === "needs-tap") return { symbol: "tv", title: service?.name ?? "", button: "Play" };
  if (phase === "ended") return { symbol: "tv", title: "That was the end", button: "Play again", isSheer: true };
  if (!wanted) return { symbol: "tv", title: world.hasChannels ? "Choose a channel" : "There is nothing to watch yet" };

  const isSheer = phase === "waiting";
  if (!world.isOnline) return { ...offline, isSheer };
  if (!service) return { symbol: "tv", title: world.isListed ? "This channel has gone" : "Opening…" };
  if (phase === "stopped") return obstacleOf(service, world);
  if (service.outage || service.state === "silent") {
    return { symbol: "signal", title: "No signal", text: service.outage || service.reason, isSheer };
  }
  if (service.signal === "ruined") {
    return { symbol: "signal", title: "The signal is too weak", text: "Move or turn the antenna.", isSheer };
  }
  if (refusal) return { symbol: "signal", title: `Cannot play ${service.name} now`, text: refusal };
  if (phase === "waiting") return { symbol: "tv", title: "Waiting for the picture…", isSheer };
  return { symbol: "tv", title: `${world.isRecording(wanted) ? "Opening" : "Tuning to"} ${service.name}…` };
}

/**
 * @param {Facts} service
 * @param {World} world
 * @returns {Curtain}
 */
function obstacleOf(service, world) {
  if (!world.hasEngine) {
    const text = "Use Chrome, Edge or Safari, or give VLC the playlist that Settings shows.";
    return { symbol: "warning", title: "This browser cannot play TV", text };
  }

  const [symbol, title] = obstacles[service.state] ?? ["tv", "Nothing to play"];
  return { symbol, title, text: (service.state === "silent" && service.outage) || service.reason };
}

/**
 * The gateway fills what was lost with stills, so a picture can be frozen while its time runs on.
 * @param {State} state
 * @param {Facts} service
 * @param {World} world
 */
function remarkOn({ phase, place, lowLatency, placeLostUntil }, service, { now, picture }) {
  if (phase === "paused") {
    const hasExpired = place && !lowLatency && isGone(place, picture);
    return hasExpired ? "Paused. This place is no longer kept, so it will go on from a later one." : "Paused";
  }

  if (now < placeLostUntil)
    return "The place where you were is no longer kept. This is the earliest that can be shown.";
  if (service.holes.some(({ at, seconds }) => at <= picture.time && picture.time < at + seconds)) {
    return "This part of the recording is missing or damaged.";
  }
  // A viewer who is behind live has yet to come to what is being lost now.
  if (service.signal === "ruined" && place) return "The signal is too weak, so the picture may freeze.";
  if (service.signal === "ruined") return "The signal is too weak, so the picture freezes. Move the antenna.";
  return service.signal === "weak" && !place ? "Weak signal" : "";
}

/**
 * @param {State} state
 * @param {Facts} service
 * @param {World} world
 * @returns {Display["edge"]}
 */
function edgeOf(state, service, { picture, isRecording }) {
  if (!service.hasLiveEdge || !isLoaded(state) || state.phase === "ended") return "none";

  const isBehind = state.wantsPause || picture.end - picture.time > liveTolerance;
  const isWaitingAtTheAir = state.phase !== "playing" && !state.place;
  if (isWaitingAtTheAir && !state.wantsPause) return "none";
  if (isBehind || (state.place && !isRecording(state.wanted))) return "behind";
  return state.phase === "playing" && service.signal !== "ruined" ? "live" : "none";
}
