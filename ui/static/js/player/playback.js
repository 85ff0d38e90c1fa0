// A recording as something that the player can play, and the place where this device stopped in it.

import { call, changed, preferences, state } from "../state.js";

/** @import { Place, Recording, Service, Track } from "../types.js" */

const prefix = "recording/";
const retryTime = 2000;
// A recording that was left this many seconds before its end has been seen, and begins anew.
const creditsTime = 5;

/** @type {Map<string, Track[] | undefined>} The tracks by a recording's id, or nothing while they are asked for. */
const tracksOf = new Map();

/** @param {string} id what the player has been asked to play */
export const isRecording = (id) => id.startsWith(prefix);

/** @param {Recording} recording */
export const watchLink = (recording) => `#watch/${prefix}${recording.id}`;

/** @param {string} id */
async function fetchTracks(id) {
  tracksOf.set(id, undefined);
  try {
    tracksOf.set(id, await call(`recordings/${id}/tracks`));
  } catch {
    await new Promise((resolve) => setTimeout(resolve, retryTime));
    tracksOf.delete(id);
  }
  changed("playback");
}

/**
 * @param {string} id
 * @returns {Service | undefined}
 */
export function asService(id) {
  const recording = state.recordings.find((candidate) => prefix + candidate.id === id);
  if (!recording) return undefined;

  if (!tracksOf.has(recording.id)) void fetchTracks(recording.id);
  const tracks = tracksOf.get(recording.id);
  return {
    id,
    recording,
    channel: "",
    name: recording.title,
    category: 1,
    protocol: "",
    state: tracks ? "ended" : "opening",
    reason: recording.problem,
    hidden: true,
    remembered: false,
    keepScreenClear: false,
    signature: { state: "" },
    tracks: tracks ?? [],
    flows: [],
    urls: recording.urls,
  };
}

/** @param {string} id of the recording */
export const stoppedAt = (id) => Number(preferences.get(prefix + id));

/** @param {string} id of the recording */
export const forgetPlace = (id) => preferences.remove(prefix + id);

/**
 * @param {string} id what the player has been asked to play
 * @returns {Place}
 */
export const recordingPlace = (id) => ({ time: stoppedAt(id.slice(prefix.length)) });

/**
 * @param {Recording | undefined} recording
 * @param {HTMLVideoElement} video
 */
export function rememberPlace(recording, video) {
  const isShown = video.readyState >= video.HAVE_CURRENT_DATA && video.played.length > 0;
  if (!recording || !isShown) return;

  const isSeen = recording.state === "done" && video.currentTime > recording.seconds - creditsTime;
  if (isSeen) forgetPlace(recording.id);
  else preferences.set(prefix + recording.id, video.currentTime.toFixed(1));
}
