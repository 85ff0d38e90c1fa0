// Decides what to do about a picture that stands still. A fresh start costs seconds and replays some, so it comes
// only when waiting would not help.

/** @import { Facts, Run, State, World } from "./model.js" */

/** After this long, in milliseconds, the viewer is told why the picture stands still. */
export const standstillTime = 1000;

// How long it may stand still before a fresh start: at all, in low latency, and once a lost signal is back.
const patience = 15_000;
const lowLatencyPatience = 2000;
const patienceAfterOutage = 6000;
// A hole of this many seconds is an outage, and the player gets as many of new media to get over it.
const outageSeconds = 3.5;
const askInterval = 1000;
const maxWaits = 4;
const waitMemory = 20_000;

/**
 * @param {Facts} service
 * @param {World} world
 * @returns {Run}
 */
export function beginRun(service, { now, reconnections }) {
  return {
    lacking: service.lacking,
    reconnections,
    hasMoved: false,
    isWithoutSound: false,
    time: NaN,
    seenAt: now,
    movedAt: now,
    patienceEnd: now + patience,
    askedAt: 0,
    progressAtStandstill: undefined,
    waits: [],
  };
}

/**
 * Notes that the picture has moved, or has been asked to just now.
 * @param {Run} run
 * @param {World} world
 */
export function noteMovement(run, { now }) {
  run.movedAt = now;
  run.patienceEnd = now + patience;
  run.progressAtStandstill = undefined;
}

/**
 * Notes that the player has run dry, and reports whether it does so too often to stay close to the air.
 * @param {Run} run
 * @param {World} world
 */
export function noteWait(run, { now }) {
  run.waits = [...run.waits.filter((at) => now - at < waitMemory), now];
  return run.waits.length >= maxWaits;
}

/**
 * Notes that the picture still stands, and returns whether to wait, to ask the gateway how the service does or why it has
 * no tuner, or to start anew: at the same place, or past one at which the player is stuck.
 * @param {Run} run
 * @param {State} state
 * @param {Facts} service
 * @param {World} world
 * @returns {"wait" | "ask" | "askWhy" | "restart" | "stuck"}
 */
export function followStandstill(run, { lowLatency, place }, service, { now, isOnline, reconnections }) {
  if (!isOnline) return "wait";

  // A gateway that has been away may have a new timeline, which the player would wait for in vain.
  if (reconnections !== run.reconnections) return "restart";
  if (lowLatency && now - run.movedAt >= lowLatencyPatience) return "restart";

  // The gateway serves what it has kept of a channel that has lost its tuner, so the engine reports no failure.
  const lacksTuner = service.state === "idle";
  const isOffTheAir = lacksTuner || (run.hasMoved && service.state === "silent");
  if (isOffTheAir) run.patienceEnd = Math.max(run.patienceEnd, now + patienceAfterOutage);
  if (lacksTuner && now - run.askedAt >= askInterval) {
    run.askedAt = now;
    return "askWhy";
  }

  if (now >= run.patienceEnd) return "stuck";
  if (!run.hasMoved || place || lacksTuner) return "wait";
  if (now - run.askedAt < askInterval) return "wait";
  if (hasOutlivedOutage(run, service)) return "restart";

  run.askedAt = now;
  return "ask";
}

/**
 * Reports whether the signal has come back after a hole, and the player has not.
 * @param {Run} run
 * @param {Facts} service
 */
function hasOutlivedOutage(run, { progress }) {
  // Until the gateway has been asked, the page's figures may be minutes old.
  if (!progress || run.askedAt <= run.movedAt) return false;

  run.progressAtStandstill ??= { seconds: progress.seconds, missingSeconds: progress.missingSeconds };
  const missed = progress.missingSeconds - run.progressAtStandstill.missingSeconds;
  const received = progress.seconds - run.progressAtStandstill.seconds;
  return missed > outageSeconds && received > outageSeconds;
}
