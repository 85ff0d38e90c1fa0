// Chooses between the two ways to play: DASH through Shaka Player, and the browser's own HLS.

import { shakaEngine } from "./shaka.js";
import { nativeEngine } from "./native.js";
import { preferences } from "../state.js";

/** @import { Engine } from "../types.js" */

/**
 * @param {HTMLVideoElement} video
 * @param {() => void} failed
 * @returns {Engine | undefined}
 */
export function createEngine(video, failed) {
  const native = video.canPlayType("application/vnd.apple.mpegurl") !== "";
  // An iPhone has no MediaSource, and its own player can also use AirPlay.
  const dash = typeof shaka !== "undefined" && "MediaSource" in window;
  if (dash && !(native && preferences.get("engine") === "hls")) return shakaEngine(video, failed);
  return native ? nativeEngine(video, failed) : undefined;
}
