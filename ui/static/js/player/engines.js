// Chooses between the two ways to play: DASH through Shaka Player, and the browser's own HLS.

import { preferences } from "../storage.js";
import { nativeEngine } from "./native.js";
import { shakaEngine } from "./shaka.js";

/** @import { Engine, Service } from "../types.js" */

/**
 * What an engine needs of the player.
 * @typedef {object} EngineListener
 * @property {() => void} failed
 * @property {() => void} needsReload
 * @property {(id: string) => Service | undefined} serviceOf
 */

/**
 * @param {HTMLVideoElement} video
 * @param {EngineListener} listener
 * @returns {Engine | undefined}
 */
export function createEngine(video, listener) {
  const native = video.canPlayType("application/vnd.apple.mpegurl") !== "";
  // An iPhone has no MediaSource, and its own player can also use AirPlay.
  const dash = typeof shaka !== "undefined" && "MediaSource" in window;
  if (dash && !(native && preferences.get("engine") === "hls")) return shakaEngine(video, listener.failed);
  return native ? nativeEngine(video, listener) : undefined;
}
