// A recording as something that the player can play, and the place where this device stopped in it.

import { call, explain } from "../api.js";
import { changed, state } from "../state.js";
import { preferences } from "../storage.js";

/** @import { Place, Recording, Service, Track } from "../types.js" */

const prefix = "recording/";
const retryTime = 2000;
// A recording that was left this many seconds before its end has been seen, and begins anew.
const creditsTime = 5;

/** @type {Map<string, {tracks?: Track[], problem?: string}>} What is known of each recording that has been opened. */
const opened = new Map();

/** @param {string} id what the player has been asked to play */
export const isRecording = (id) => id.startsWith(prefix);

/** @param {Recording} recording */
export const playerID = (recording) => prefix + recording.id;

/**
 * Returns the holes within what a recording holds. The one at 0 is its missing beginning, which takes no time in it.
 * @param {Recording | undefined} recording
 */
export const innerHoles = (recording) => recording?.holes?.filter(({ at }) => at > 0) ?? [];

/** @param {string} id */
async function fetchTracks(id) {
  try {
    opened.set(id, { tracks: await call(`recordings/${encodeURIComponent(id)}/tracks`) });
  } catch (error) {
    opened.set(id, { problem: explain(error) });
    if (state.recordings.some((recording) => recording.id === id)) setTimeout(fetchTracks, retryTime, id);
  }
  changed("playback");
}

/**
 * @param {Recording | undefined} recording
 * @returns {Pick<Service, "state" | "reason" | "tracks">}
 */
function open(recording) {
  if (!recording) return { state: state.answered.has("recordings") ? "deleted" : "opening", tracks: [] };

  if (!opened.has(recording.id)) {
    opened.set(recording.id, {});
    void fetchTracks(recording.id);
  }
  const { tracks, problem } = opened.get(recording.id) ?? {};
  return { state: tracks ? "ended" : "opening", reason: recording.problem ?? problem, tracks: tracks ?? [] };
}

/**
 * @param {string} id
 * @returns {Service}
 */
export function asService(id) {
  const recording = state.recordings.find((candidate) => playerID(candidate) === id);
  return {
    ...open(recording),
    id,
    bsid: 0,
    recording,
    channel: "",
    name: recording?.title ?? "Recording",
    category: 1,
    protocol: "",
    hidden: true,
    remembered: false,
    keepScreenClear: false,
    signature: { state: "" },
    loss: 0,
    flows: [],
    urls: recording?.urls ?? {},
  };
}

/** @param {Recording} recording */
export const stoppedAt = (recording) => Number(preferences.get(playerID(recording))) || 0;

/** @param {Recording} recording */
export const forgetPlace = (recording) => preferences.set(playerID(recording), "");

/**
 * @param {string} id what the player has been asked to play
 * @returns {Place}
 */
export const recordingPlace = (id) => ({ time: Number(preferences.get(id)) || 0 });

/**
 * @param {Recording} recording
 * @param {Place} place
 */
export function rememberPlace(recording, { time }) {
  // The credits of a short clip are short too.
  const credits = Math.min(creditsTime, recording.seconds / 10);
  const isSeen = recording.state === "done" && time > recording.seconds - credits;
  const text = isSeen ? "" : time.toFixed(1);
  if (text !== preferences.get(playerID(recording))) preferences.set(playerID(recording), text);
}
