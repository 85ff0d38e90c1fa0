// What the viewer wants of sound and captions, and how both engines ask the gateway for that.

import { state } from "../state.js";
import { preferences } from "../storage.js";
import { baseLanguage } from "./tracks.js";

/** @import { Choice, Track } from "../types.js" */
/** @import { Wish } from "./tracks.js" */

/** @param {Track} track */
export const mimeType = (track) => `${track.kind}/mp4; codecs="${track.codec}"`;

/**
 * Returns a track as the gateway can also offer it. Safari takes HEVC only as hvc1.
 * @param {Track} track
 */
export const asHVC1 = (track) => ({ ...track, codec: track.codec.replace(/^hev1/, "hvc1") });

/**
 * The choice in this device's player comes first, then the household's setting, and then the browser's own.
 * @param {"audio" | "caption"} kind
 * @param {string[]} chosen
 * @returns {Wish}
 */
function wishFor(kind, chosen) {
  const codes = [...chosen, ...(state.settings?.languages ?? []), ...navigator.languages, "en"];
  return {
    languages: [...new Set(codes.map(baseLanguage).filter(Boolean))],
    role: preferences.get(`${kind}Role`) || "main",
    label: preferences.get(`${kind}Label`),
  };
}

export const soundWish = () => wishFor("audio", [preferences.get("audio")]);

export const captionWish = () => wishFor("caption", [preferences.get("captionLanguage"), preferences.get("audio")]);

export const wantsCaptions = () => preferences.get("captions") !== "";

/** @param {Choice | undefined} choice is undefined to follow the settings again */
export function rememberSound(choice) {
  preferences.set("audio", choice?.language ?? "");
  preferences.set("audioRole", choice?.role ?? preferences.get("audioRole"));
  preferences.set("audioLabel", choice?.label ?? "");
}

/** @param {Choice} choice */
export function rememberCaptions(choice) {
  preferences.set("captionLanguage", choice.language);
  preferences.set("captionRole", choice.role);
  preferences.set("captionLabel", choice.label);
}

/**
 * Adds the viewer's wishes to the URL of a manifest.
 * @param {string} url
 * @param {"hvc1" | "none"} [hevc] the only form of HEVC that the player takes
 */
export function withWishes(url, hevc) {
  const { languages, role } = soundWish();
  const wished = new URL(url, location.href);
  if (preferences.get("audio")) wished.searchParams.set("lang", languages.join());
  if (role !== "main") wished.searchParams.set("role", role);
  if (hevc) wished.searchParams.set("hevc", hevc);
  return wished.href;
}
