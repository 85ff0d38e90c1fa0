// How the player's machine answers what the viewer asks for, and what a broadcaster's app does.

import { isGone, isNearTheAir } from "./place.js";
import { noteMovement } from "./standstill.js";
import { abandon, enter, isLoaded, load, notePlace, noticeTime, play, restart } from "./transitions.js";

/** @import { Event, Machine } from "./model.js" */

// A place that has left the buffer is taken up this many seconds after the buffer's start, which keeps moving on.
const startMargin = 3;

/**
 * @param {Machine} m
 * @param {Extract<Event, {type: "choose"}>} event
 */
export function choose(m, { id, place, isPaused = false }) {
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
export function pause(m) {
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
export function resume(m) {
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

/**
 * @param {Machine} m
 * @param {{time: number}} event
 */
export function seek(m, { time }) {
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
export function goLive(m) {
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
export function leave(m) {
  if (m.world.isRecording(m.state.wanted)) pause(m);
}

/**
 * @param {Machine} m
 * @param {{isMuted: boolean}} event
 */
export function setMuted(m, { isMuted }) {
  m.state.isMutedByBrowser = false;
  m.effects.push({ type: "mute", isMuted });
}

/** @param {Machine} m */
export function lend(m) {
  abandon(m, "lent");
}

/** @param {Machine} m */
export function reclaim(m) {
  if (m.state.phase !== "lent") return;

  m.state.wantsPause = false;
  m.state.lowLatency &&= !m.state.place;
  load(m);
}
