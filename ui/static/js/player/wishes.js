// What both engines ask the gateway for.

import { preferences } from "../state.js";

/** @import { Track } from "../types.js" */

/** @param {Track} track */
export const mimeType = (track) => `${track.kind}/mp4; codecs="${track.codec}"`;

/**
 * Returns a track as the gateway can also offer it. Safari takes HEVC only as hvc1.
 * @param {Track} track
 */
export const asHVC1 = (track) => ({ ...track, codec: track.codec.replace(/^hev1/, "hvc1") });

/**
 * Adds the viewer's wishes to the URL of a manifest.
 * @param {string} url
 * @param {"hvc1" | "none"} [hevc] the only form of HEVC that the player takes
 */
export function withWishes(url, hevc) {
  const wished = new URL(url, location.href);
  if (preferences.get("audio")) wished.searchParams.set("lang", preferences.get("audio"));
  if (hevc) wished.searchParams.set("hevc", hevc);
  return wished.href;
}
