// Puts times, sizes and codes into words.

/** @import { Airing } from "./types.js" */

const clock = new Intl.DateTimeFormat(undefined, { hour: "numeric", minute: "2-digit" });
const calendar = new Intl.DateTimeFormat(undefined, { weekday: "short", day: "numeric", month: "short" });

/** @param {string | number} at */
export const time = (at) => clock.format(new Date(at));

/** @param {string | number} at */
export const date = (at) => calendar.format(new Date(at));

/** @param {{start: string, end: string}} airing */
export const span = (airing) => `${time(airing.start)} – ${time(airing.end)}`;

/** @param {Airing} airing */
export const title = (airing) => airing.title || "No information";

/** @param {{channel: string, name: string}} channel */
export const channelName = ({ channel, name }) => `${channel} ${name}`.trim();

/**
 * Makes a sentence of one of the gateway's messages, which may be several lines in lower case.
 * @param {string} message
 */
export function sentence(message) {
  const text = message.trim().replaceAll("\n", ": ");
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.!?…]$/.test(text) ? "" : ".");
}

/**
 * Lists names that may have commas in them.
 * @param {string[]} names
 */
export const enumerate = (names) => names.join(names.some((name) => name.includes(",")) ? "; " : ", ");

/** @param {number} bitsPerSecond */
export const bitrate = (bitsPerSecond) =>
  bitsPerSecond < 1e6 ? `${Math.round(bitsPerSecond / 1e3)} kbit/s` : `${(bitsPerSecond / 1e6).toFixed(1)} Mbit/s`;

/** @param {number} bytes */
export const size = (bytes) => (bytes < 1e9 ? `${Math.ceil(bytes / 1e6)} MB` : `${(bytes / 1e9).toFixed(1)} GB`);

/**
 * Writes a length like 4:05 or 1:04:05.
 * @param {number} seconds
 */
export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds)) || 0;
  const padded = (/** @type {number} */ n) => String(Math.floor(n) % 60).padStart(2, "0");
  const hours = Math.floor(whole / 3600);
  return `${hours ? `${hours}:${padded(whole / 60)}` : Math.floor(whole / 60)}:${padded(whole)}`;
}

/**
 * Writes a length in words, where 16:41 could be taken for a time of day.
 * @param {number} seconds
 */
export function length(seconds) {
  const [count, unit] = seconds < 90 ? [Math.ceil(seconds), "second"] : [Math.round(seconds / 60), "minute"];
  return count === 1 ? `1 ${unit}` : `${count} ${unit}s`;
}

/**
 * Names a language in English, as the rest of the page is.
 * @param {string} code
 */
export function language(code) {
  try {
    return code && code !== "und" ? (new Intl.DisplayNames("en", { type: "language" }).of(code) ?? code) : "";
  } catch {
    return code;
  }
}

/** @type {Record<string, string>} */
const codecNames = {
  hev1: "HEVC",
  mp4v: "MPEG-2",
  hvc1: "HEVC",
  avc1: "H.264",
  avc3: "H.264",
  mp4a: "AAC",
  "ac-4": "AC-4",
  "ac-3": "AC-3",
  "ec-3": "E-AC-3",
  mhm1: "MPEG-H",
  stpp: "Captions",
};

/** @param {string} codec */
export const codecName = (codec) => codecNames[codec.slice(0, 4)] ?? codec;
