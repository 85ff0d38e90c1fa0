// Runs the player's state machine in the browser: it tells the machine what happens, and carries out its effects.

import { isRefusal, request } from "../api.js";
import { changed, channels, isLoaded as isListed, onChange, state as gateway } from "../state.js";
import { preferences, tabMemory } from "../storage.js";
import { reload } from "../sync.js";
import { display } from "./display.js";
import { createEngine } from "./engines.js";
import { factsOf, findService } from "./facts.js";
import { initialState, step } from "./machine.js";
import { isRecording, recordingPlace } from "./playback.js";
import { isLoaded } from "./transitions.js";

/** @import { Effect, Event, Picture, World } from "./model.js" */

const tickInterval = 250;
// The gateway holds a request for a channel that it is tuning for up to ten seconds.
const refusalTime = 12_000;
const pictureEvents = ["playing", "play", "pause", "ended", "timeupdate", "seeked", "loadeddata", "volumechange"];

export const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
export const engine = createEngine(video, {
  failed: () => void reportRefusal("failed", machine.turn),
  needsReload: () => dispatch({ type: "reload" }),
  serviceOf: findService,
});

let machine = initialState;
/** @type {(() => void)[]} */
const stepListeners = [];

/** @returns {Picture} */
function picture() {
  return {
    time: video.currentTime,
    ...(engine?.range() ?? { start: 0, end: 0 }),
    startedAt: engine?.startedAt(),
    isPaused: video.paused,
    isSeeking: video.seeking,
    isReady: video.readyState >= video.HAVE_FUTURE_DATA && video.playbackRate > 0 && !video.seeking,
    isMuted: video.muted,
    hasPlayed: video.played.length > 0,
    hasEnded: video.ended,
    hasFailed: video.error !== null,
  };
}

/** @returns {World} */
function world() {
  return {
    now: performance.now(),
    isOnline: gateway.online,
    reconnections: gateway.reconnections,
    isListed: isListed(),
    hasChannels: !isListed() || channels().length > 0,
    hasEngine: engine !== undefined,
    canTune: gateway.scan.state === "ready",
    wantsLowLatency: preferences.get("latency") === "low",
    picture: picture(),
    isRecording,
    serviceOf: (id) => (isListed() ? factsOf(id, engine) : undefined),
  };
}

/** @param {Event} event */
function dispatch(event) {
  const before = machine;
  const { state, effects } = step(machine, event, world());
  machine = state;
  for (const effect of effects) carryOut(effect);

  for (const listener of stepListeners) listener();
  const isNews =
    state.wanted !== before.wanted || state.phase !== before.phase || state.wantsPause !== before.wantsPause;
  if (isNews) changed("player");
}

/** @param {Effect} effect */
function carryOut(effect) {
  switch (effect.type) {
    case "load":
      return void load(effect);
    case "unload":
      return void engine?.unload().catch(() => {}); // a load has taken its place
    case "play":
      return void play(effect.turn);
    case "pause":
      return video.pause();
    case "seek":
      return void (video.currentTime = effect.time);
    case "mute":
      return void (video.muted = effect.isMuted);
    case "askForService":
      return void reload("services");
    case "askForRefusal":
      return void reportRefusal("explained", effect.turn);
  }
}

/** @param {Extract<Effect, {type: "load"}>} effect */
async function load({ turn, id, lowLatency, place }) {
  const service = findService(id);
  try {
    if (service) await engine?.load(service, lowLatency, place);
    dispatch({ type: "loaded", turn });
  } catch {
    await reportRefusal("failed", turn);
  }
}

/** @param {number} turn */
async function play(turn) {
  try {
    await video.play();
  } catch (error) {
    // Any other error means that something else was asked for meanwhile, or comes from the engine as well.
    if (error instanceof DOMException && error.name === "NotAllowedError") dispatch({ type: "refused", turn });
  }
}

/**
 * Engines hide the gateway's reason, such as who holds the tuners, so it is asked again.
 * @param {"failed" | "explained"} type of the event that carries the reason
 * @param {number} turn
 */
async function reportRefusal(type, turn) {
  const service = findService(machine.wanted);
  if (turn !== machine.turn || !service) return;

  const reason = await request(service.urls.dash, { signal: AbortSignal.timeout(refusalTime) }).then(
    () => "",
    (error) => (isRefusal(error) ? error.message : ""),
  );
  dispatch({ type, turn, reason });
}

export const player = {
  get state() {
    return machine;
  },
  get wanted() {
    return machine.wanted;
  },
  /** The channel that is wanted, or the recording in the form of one. */
  get service() {
    return findService(machine.wanted);
  },
  /** It is true if the video element holds what is wanted, and not what played before. */
  get isLoaded() {
    return isLoaded(machine);
  },
  picture,
  display: () => display(machine, world()),

  /** @param {() => void} listener is called several times a second */
  onStep: (listener) => void stepListeners.push(listener),

  /** @param {string} id is "" to stop */
  choose: (id) => dispatch({ type: "choose", id, place: isRecording(id) ? recordingPlace(id) : undefined }),
  pause: () => dispatch({ type: "pause" }),
  resume: () => dispatch({ type: "resume" }),
  togglePause: () => dispatch({ type: player.display().isPaused ? "resume" : "pause" }),
  /** @param {number} time */
  seek: (time) => dispatch({ type: "seek", time }),
  goLive: () => dispatch({ type: "goLive" }),
  /** @param {boolean} isMuted */
  setMuted: (isMuted) => dispatch({ type: "setMuted", isMuted }),
  reclaim: () => dispatch({ type: "reclaim" }),

  /** The viewer has left the Watch screen. */
  leave() {
    if (!document.pictureInPictureElement) dispatch({ type: "leave" });
  },

  /**
   * Goes on with what this tab was playing before a reload, unless the address names something else.
   * @param {string} named
   */
  restore(named) {
    const saved = tabMemory.getJSON("watching");
    if (saved?.id && (!named || named === saved.id)) dispatch({ ...saved, type: "choose" });
    else if (named) player.choose(named);
  },

  /**
   * Leaves the channel, for an app's media or for nothing. If that cannot be played, the channel comes back.
   * @param {string} [url]
   * @param {string} [relay] the URL below which the media's own links to the internet are read
   */
  async lend(url, relay = "") {
    dispatch({ type: "lend" });
    const { turn } = machine;
    if (!url) return engine?.unload();

    try {
      await engine?.loadOther(url, relay);
      if (turn === machine.turn) await video.play();
    } catch (error) {
      dispatch({ type: "failed", turn, reason: "" });
      throw error;
    }
  },
};

function rememberForReload() {
  const { wanted: id, place, wantsPause: isPaused } = machine;
  const text = JSON.stringify({ id, place, isPaused });
  if (text !== tabMemory.get("watching")) tabMemory.set("watching", text);
}

export function startPlayer() {
  const tick = () => dispatch({ type: "tick" });
  for (const type of pictureEvents) video.addEventListener(type, tick);
  video.addEventListener("waiting", () => dispatch({ type: "stalled" }));
  setInterval(tick, tickInterval);
  onChange((topics) => {
    // The player's own news, and a change of screen, tell the machine nothing.
    if (!topics.includes("player") && !topics.includes("screen")) tick();
  });
  player.onStep(rememberForReload);
}
