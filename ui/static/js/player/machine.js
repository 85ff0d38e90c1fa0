// The player as a state machine. It touches no browser: `step` takes a state, an event and what the world is like, and
// returns the next state with the effects that player.js is to carry out. display.js says what a state looks like.
//
//   stopped ─► loading ─► starting ─► playing ◄─► waiting
//      ▲          ▲          │  ▲       │ ▲
//      │          │          ▼  │       ▼ │
//      │       retrying    needs-tap   paused    ended    lent
//
// Any phase may go to stopped or to loading. Each load has a turn, and news of an earlier turn is ignored.

import { isGone, isNearTheAir, placeAt } from "./place.js";
import { beginRun, followStandstill, noteMovement, noteWait, standstillTime } from "./standstill.js";

/** @import { Effect, Event, Facts, Machine, Phase, State, World } from "./model.js" */

const retryTime = 2000;
const loadTime = 30_000;
const noticeTime = 15_000;
// A place that has left the buffer is taken up this many seconds after the buffer's start, which keeps moving on.
const startMargin = 3;
// A player that sticks at a place would stick there again, so it starts anew this many seconds later.
const unstickStep = 3.5;

/** @type {Phase[]} In these, the video element holds what is wanted. */
const loadedPhases = ["starting", "needs-tap", "playing", "waiting", "paused", "ended"];

/** @type {State} */
export const initialState = {
  wanted: "",
  phase: "stopped",
  since: 0,
  turn: 0,
  wantsPause: false,
  lowLatency: false,
  place: undefined,
  run: undefined,
  refusal: "",
  isMutedByBrowser: false,
  placeLostUntil: 0,
};

/** @param {State} state */
export const isLoaded = (state) => loadedPhases.includes(state.phase);

/**
 * @param {State} state
 * @param {Event} event
 * @param {World} world
 * @returns {{state: State, effects: Effect[]}}
 */
export function step(state, event, world) {
  /** @type {Machine} */
  const m = { state: structuredClone(state), world, effects: [] };
  const isStale = "turn" in event && event.turn !== state.turn;
  const handle = /** @type {(m: Machine, event: Event) => void} */ (handlers[event.type]);
  if (!isStale) handle(m, event);

  followService(m);
  return { state: m.state, effects: m.effects };
}

/** @type {{[T in Event["type"]]: (m: Machine, event: Extract<Event, {type: T}>) => void}} */
const handlers = {
  choose,
  pause,
  resume,
  seek,
  goLive,
  leave,
  setMuted,
  lend,
  reclaim,
  loaded,
  failed,
  refused,
  stalled,
  reload,
  tick,
};

/**
 * @param {Machine} m
 * @param {Phase} phase
 */
function enter(m, phase) {
  m.state.phase = phase;
  m.state.since = m.world.now;
}

/** @param {Machine} m */
const serviceOf = (m) => m.world.serviceOf(m.state.wanted);

/**
 * Silences what plays, and gives up all that is under way for it.
 * @param {Machine} m
 * @param {Phase} phase
 */
function abandon(m, phase) {
  m.state.turn++;
  m.effects.push({ type: "pause" });
  enter(m, phase);
}

/** @param {Machine} m */
function stop(m) {
  abandon(m, "stopped");
  m.effects.push({ type: "unload" });
}

/**
 * Loads what is wanted at the viewer's place, or stops if it cannot be played.
 * @param {Machine} m
 */
function load(m) {
  const service = serviceOf(m);
  if (!service || !mayPlay(service, m.world, false)) return stop(m);

  abandon(m, "loading");
  const { turn, wanted, lowLatency, place } = m.state;
  m.state.run = beginRun(service, m.world);
  m.effects.push({ type: "load", turn, id: wanted, lowLatency, place });
}

/**
 * Low latency holds only the last seconds and has no reserve, so each fresh start is a steady one.
 * @param {Machine} m
 */
function restart(m) {
  m.state.lowLatency = false;
  load(m);
}

/**
 * @param {Facts} service
 * @param {World} world
 * @param {boolean} hasBegun
 */
function mayPlay(service, world, hasBegun) {
  // What is buffered of a silent channel plays on, and asking for it keeps its tuner.
  const isWorthAsking = service.state === "silent" && (hasBegun || world.canTune);
  return world.hasEngine && (isWorthAsking || ["live", "ended", "tuning", "idle"].includes(service.state));
}

/**
 * Brings the machine in line with what the gateway says of the service.
 * @param {Machine} m
 */
function followService(m) {
  const { phase, run } = m.state;
  if (phase === "lent") return;

  const service = serviceOf(m);
  if (!service || !mayPlay(service, m.world, phase !== "stopped")) {
    if (phase !== "stopped") stop(m);
  } else if (phase === "stopped" || service.lacking !== run?.lacking) {
    load(m);
  } else if (phase === "ended" && service.hasLiveEdge && !m.world.isRecording(m.state.wanted)) {
    // A capture has ended, and its channel is on the air again.
    m.state.place = undefined;
    load(m);
  }
}

// What the viewer does

/**
 * @param {Machine} m
 * @param {Extract<Event, {type: "choose"}>} event
 */
function choose(m, { id, place, isPaused = false }) {
  const isSame = id === m.state.wanted && m.state.phase !== "lent";
  if (isSame) return resume(m);

  m.state.wanted = id;
  m.state.place = place;
  m.state.wantsPause = isPaused;
  m.state.lowLatency = m.world.wantsLowLatency && !place;
  m.state.refusal = "";
  m.state.placeLostUntil = 0;
  // The tap that chose it may allow sound.
  if (m.state.isMutedByBrowser) setMuted(m, { isMuted: false });
  load(m);
}

/** @param {Machine} m */
function pause(m) {
  const { phase } = m.state;
  if (phase === "lent") return void m.effects.push({ type: "pause" });
  if (phase === "ended") return;

  m.state.wantsPause = true;
  if (phase === "playing" || phase === "waiting") notePlace(m, m.world.picture.time);
  if (isLoaded(m.state)) {
    m.effects.push({ type: "pause" });
    enter(m, "paused");
  }
}

/** @param {Machine} m */
function resume(m) {
  const { phase, place, lowLatency, run, turn } = m.state;
  const { picture } = m.world;
  m.state.wantsPause = false;
  if (phase === "lent") return void m.effects.push({ type: "play", turn });
  if (!run || !["paused", "needs-tap", "ended"].includes(phase)) return;

  if (phase === "ended") {
    seek(m, { time: picture.start });
  } else if (lowLatency && place) {
    return restart(m);
  } else if (run.hasMoved && place && isGone(place, picture)) {
    seek(m, { time: picture.start + startMargin });
    m.state.placeLostUntil = m.world.now + noticeTime;
  }
  play(m);
}

/** @param {Machine} m */
function play(m) {
  const { run, turn } = m.state;
  if (!run) return;

  noteMovement(run, m.world);
  m.effects.push({ type: "play", turn });
  enter(m, run.hasMoved ? "playing" : "starting");
}

/**
 * @param {Machine} m
 * @param {{time: number}} event
 */
function seek(m, { time }) {
  const { phase, run, lowLatency } = m.state;
  const { picture } = m.world;
  if (phase === "lent") return void m.effects.push({ type: "seek", time });
  if (!run || !isLoaded(m.state) || picture.end <= picture.start) return;

  m.state.placeLostUntil = 0;
  const isBackAtTheAir = !m.world.isRecording(m.state.wanted) && !m.state.wantsPause && isNearTheAir(time, picture);
  if (lowLatency && isBackAtTheAir) return;
  if (lowLatency) {
    // The place may lie before what low latency holds.
    notePlace(m, Math.min(time, picture.end));
    return restart(m);
  }

  const reachable = Math.min(Math.max(time, picture.start), picture.end);
  if (isBackAtTheAir) m.state.place = undefined;
  else notePlace(m, reachable);

  noteMovement(run, m.world);
  m.effects.push({ type: "seek", time: reachable });
  if (phase === "ended" && reachable < picture.end) play(m);
}

/** @param {Machine} m */
function goLive(m) {
  const { picture, wantsLowLatency } = m.world;
  const isRecording = m.world.isRecording(m.state.wanted);
  const wasBehind = m.state.place !== undefined;
  if (m.state.phase === "lent" || m.state.phase === "ended") return;

  m.state.wantsPause = false;
  m.state.placeLostUntil = 0;
  if (!isRecording) m.state.place = undefined;

  const canSeek = isLoaded(m.state) && picture.end > picture.start;
  if (!isRecording && wasBehind && (wantsLowLatency || !canSeek)) {
    m.state.lowLatency = wantsLowLatency;
    return load(m);
  }

  if (canSeek) m.effects.push({ type: "seek", time: picture.end });
  if (isLoaded(m.state)) play(m);
}

/**
 * The viewer has gone to another screen. Live TV goes on, but a recording would pass unseen.
 * @param {Machine} m
 */
function leave(m) {
  if (m.world.isRecording(m.state.wanted)) pause(m);
}

/**
 * @param {Machine} m
 * @param {{isMuted: boolean}} event
 */
function setMuted(m, { isMuted }) {
  m.state.isMutedByBrowser = false;
  m.effects.push({ type: "mute", isMuted });
}

// What a broadcaster's app does

/** @param {Machine} m */
function lend(m) {
  abandon(m, "lent");
}

/** @param {Machine} m */
function reclaim(m) {
  if (m.state.phase !== "lent") return;

  m.state.wantsPause = false;
  m.state.lowLatency &&= !m.state.place;
  load(m);
}

// What the browser reports

/** @param {Machine} m */
function loaded(m) {
  if (m.state.phase !== "loading") return;

  if (m.state.wantsPause) enter(m, "paused");
  else play(m);
}

/**
 * @param {Machine} m
 * @param {{reason: string}} event
 */
function failed(m, { reason }) {
  if (m.state.phase === "lent") return reclaim(m);
  if (m.state.phase === "stopped" || m.state.phase === "retrying") return;

  m.state.refusal = reason;
  if (m.state.lowLatency) restart(m);
  else abandon(m, "retrying");
}

/**
 * Browsers allow sound only after a tap. A phone that is saving power does not even allow the picture.
 * @param {Machine} m
 */
function refused(m) {
  if (!["starting", "playing", "waiting"].includes(m.state.phase)) return;

  if (m.world.picture.isMuted) {
    if (m.state.isMutedByBrowser) setMuted(m, { isMuted: false });
    return enter(m, "needs-tap");
  }

  m.state.isMutedByBrowser = true;
  m.effects.push({ type: "mute", isMuted: true });
  play(m);
}

/** @param {Machine} m */
function stalled(m) {
  const { run, lowLatency, phase } = m.state;
  const isTooWeak = run && lowLatency && phase === "playing" && noteWait(run, m.world);
  if (isTooWeak) restart(m);
}

/**
 * The engine can change to another sound only by loading anew.
 * @param {Machine} m
 */
function reload(m) {
  if (isLoaded(m.state)) load(m);
}

/**
 * Time has passed, or something about the picture has changed.
 * @param {Machine} m
 */
function tick(m) {
  const { phase, since } = m.state;
  const { now, isOnline, picture } = m.world;
  if (!picture.isMuted) m.state.isMutedByBrowser = false;

  switch (phase) {
    case "stopped":
    case "retrying":
      if (!picture.isPaused) m.effects.push({ type: "pause" });
      if (phase === "retrying" && isOnline && now - since >= retryTime) restart(m);
      break;
    case "loading":
      if (isOnline && now - since >= loadTime) restart(m);
      break;
    case "lent":
      // An app is told of the end first, and may have more to play (A/344 §9.6.6).
      if (!picture.hasEnded) m.state.since = now;
      else if (now - since >= retryTime) reclaim(m);
      break;
    case "paused":
    case "needs-tap":
    case "ended":
      // A pause that came before the first picture has had no place to keep.
      if (phase === "paused" && !m.state.place && picture.isReady && picture.startedAt !== undefined) {
        notePlace(m, picture.time);
      }
      // The system's own controls have started it.
      if (!picture.isPaused && !picture.hasEnded) resume(m);
      break;
    default:
      watchPicture(m);
  }
}

/**
 * Follows a picture that is meant to move.
 * @param {Machine} m
 */
function watchPicture(m) {
  const { run, phase } = m.state;
  const { now, picture } = m.world;
  const service = serviceOf(m);
  if (!run || !service) return;

  if (picture.hasEnded) return enter(m, "ended");
  // A browser pauses at an error, and Shaka may empty the video to recover from one. Neither is a viewer's pause.
  if (picture.isPaused && picture.hasPlayed && !picture.hasFailed) return pause(m);

  const advance = picture.time - run.time;
  const isJump = advance > 1 + (2 * (now - run.seenAt)) / 1000;
  const isMoving = !picture.isPaused && !picture.isSeeking && advance > 0 && !isJump;
  run.time = picture.time;
  run.seenAt = now;
  if (isMoving || (phase === "starting" && picture.isReady && !picture.isPaused)) return moved(m, service);

  if (phase === "playing" && now - run.movedAt >= standstillTime) enter(m, "waiting");
  if (m.state.phase !== "playing") actOnStandstill(m, service);
}

/**
 * @param {Machine} m
 * @param {Facts} service
 */
function moved(m, service) {
  const { run, place, lowLatency } = m.state;
  const { now, picture } = m.world;
  if (!run) return;

  if (!run.hasMoved) run.isWithoutSound = service.state === "live" && !service.hasSound;
  const cannotGoBack = !run.hasMoved && service.state !== "ended" && picture.startedAt === undefined;
  if (place && (cannotGoBack || isGone(place, picture))) m.state.placeLostUntil = now + noticeTime;

  if (place && cannotGoBack) m.state.place = undefined;
  else if (place && !lowLatency) notePlace(m, picture.time);

  run.hasMoved = true;
  noteMovement(run, m.world);
  m.state.refusal = "";
  if (m.state.phase !== "playing") enter(m, "playing");

  // Players do not notice sound that begins after they have.
  if (run.isWithoutSound && service.hasSound) restart(m);
}

/**
 * @param {Machine} m
 * @param {Facts} service
 */
function actOnStandstill(m, service) {
  const { run, place } = m.state;
  if (!run) return;

  const verdict = followStandstill(run, m.state, service, m.world);
  if (verdict === "ask") m.effects.push({ type: "askForService" });
  if (verdict === "stuck" && place && run.hasMoved) notePlace(m, place.time + unstickStep);
  if (verdict === "stuck" || verdict === "restart") restart(m);
}

/**
 * @param {Machine} m
 * @param {number} time
 */
function notePlace(m, time) {
  m.state.place = m.world.isRecording(m.state.wanted) ? { time } : placeAt(time, m.world.picture);
}
