// How the player's machine answers what the browser reports, and the passing of time.

import { isGone } from "./place.js";
import { pause, reclaim, resume, setMuted } from "./requests.js";
import { followStandstill, noteMovement, noteWait, standstillTime } from "./standstill.js";
import { abandon, enter, isLoaded, load, notePlace, noticeTime, play, restart, serviceOf } from "./transitions.js";

/** @import { Facts, Machine } from "./model.js" */

const retryTime = 2000;
const loadTime = 30_000;
// A player that sticks at a place would stick there again, so it starts anew this many seconds later.
const unstickStep = 3.5;

/** @param {Machine} m */
export function loaded(m) {
  if (m.state.phase !== "loading") return;

  if (m.state.wantsPause) enter(m, "paused");
  else play(m);
}

/**
 * @param {Machine} m
 * @param {{reason: string}} event
 */
export function failed(m, { reason }) {
  if (m.state.phase === "lent") return reclaim(m);
  if (m.state.phase === "stopped" || m.state.phase === "retrying") return;

  m.state.refusal = reason;
  if (m.state.lowLatency) restart(m);
  else abandon(m, "retrying");
}

/**
 * The gateway has said why a picture that stands still gets no tuner, or with "" that it has one again.
 * @param {Machine} m
 * @param {{reason: string}} event
 */
export function explained(m, { reason }) {
  if (m.state.phase === "starting" || m.state.phase === "waiting") m.state.refusal = reason;
}

/**
 * Browsers allow sound only after a tap. A phone that is saving power does not even allow the picture.
 * @param {Machine} m
 */
export function refused(m) {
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
export function stalled(m) {
  const { run, lowLatency, phase } = m.state;
  const isTooWeak = run && lowLatency && phase === "playing" && noteWait(run, m.world);
  if (isTooWeak) restart(m);
}

/**
 * The engine can change to another sound only by loading anew.
 * @param {Machine} m
 */
export function reload(m) {
  if (isLoaded(m.state)) load(m);
}

/**
 * Time has passed, or something about the picture has changed.
 * @param {Machine} m
 */
export function tick(m) {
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
  if (verdict === "askWhy") m.effects.push({ type: "askForRefusal", turn: m.state.turn });
  if (verdict === "stuck" && place && run.hasMoved) notePlace(m, place.time + unstickStep);
  if (verdict === "stuck" || verdict === "restart") restart(m);
}
