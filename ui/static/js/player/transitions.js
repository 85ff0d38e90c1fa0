// The steps from one phase of the player's machine to another, which its events share.

import { placeAt } from "./place.js";
import { beginRun, noteMovement } from "./standstill.js";

/** @import { Facts, Machine, Phase, State, World } from "./model.js" */

/** For this long, in milliseconds, the viewer is told that their place was gone. */
export const noticeTime = 15_000;

/** @type {Phase[]} In these, the video element holds what is wanted. */
const loadedPhases = ["starting", "needs-tap", "playing", "waiting", "paused", "ended"];

/** @param {State} state */
export const isLoaded = (state) => loadedPhases.includes(state.phase);

/**
 * @param {Machine} m
 * @param {Phase} phase
 */
export function enter(m, phase) {
  m.state.phase = phase;
  m.state.since = m.world.now;
}

/** @param {Machine} m */
export const serviceOf = (m) => m.world.serviceOf(m.state.wanted);

/**
 * Silences what plays, and gives up all that is under way for it.
 * @param {Machine} m
 * @param {Phase} phase
 */
export function abandon(m, phase) {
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
export function load(m) {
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
export function restart(m) {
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
export function followService(m) {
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

/** @param {Machine} m */
export function play(m) {
  const { run, turn } = m.state;
  if (!run) return;

  noteMovement(run, m.world);
  m.effects.push({ type: "play", turn });
  enter(m, run.hasMoved ? "playing" : "starting");
}

/**
 * @param {Machine} m
 * @param {number} time
 */
export function notePlace(m, time) {
  m.state.place = m.world.isRecording(m.state.wanted) ? { time } : placeAt(time, m.world.picture);
}
