// Gathers what the player's machine needs to know of a channel or a recording.

import { channelName, codecName } from "../format.js";
import { state } from "../state.js";
import { asService, innerHoles, isRecording } from "./playback.js";

/** @import { Engine, Service } from "../types.js" */
/** @import { Facts } from "./model.js" */

// These entries of the health list explain a silent channel better than the channel's own reason does.
const outageCodes = ["tuner-not-found", "tuner-unreachable", "input-lost", "input-failed"];

/** @param {string} id */
export const findService = (id) =>
  isRecording(id) ? asService(id) : state.services.find((service) => service.id === id);

/**
 * @param {string} id of a channel
 * @returns {Facts["signal"]}
 */
export function signalOf(id) {
  const has = (/** @type {string} */ code) =>
    state.health.some((problem) => problem.code === code && problem.services?.includes(id));
  if (has("signal-ruined")) return "ruined";
  return has("signal-weak") ? "weak" : "good";
}

/** Returns why no channel arrives at all, or "". */
export const outage = () =>
  state.health.find(({ code, severity }) => severity === "serious" && outageCodes.includes(code))?.text ?? "";

/**
 * @param {Service} service
 * @param {Engine | undefined} engine
 */
export function whatIsLacking(service, engine) {
  const lacking = Object.entries({ video: "picture", audio: "sound" }).flatMap(([kind, what]) => {
    const tracks = service.tracks.filter((track) => track.kind === kind);
    if (tracks.length === 0 || tracks.some((track) => track.converted || engine?.decodes(track))) return [];
    return `There is no ${what}: this browser cannot decode ${codecName(tracks[0].codec)}, and the gateway cannot convert it.`;
  });
  const remedy = "Install jellyfin-ffmpeg beside the gateway, or use its default Docker image.";
  return engine && lacking.length > 0 && service.state !== "encrypted" ? [...lacking, remedy].join(" ") : "";
}

/**
 * @param {string} id
 * @param {Engine | undefined} engine
 * @returns {Facts | undefined}
 */
export function factsOf(id, engine) {
  const service = findService(id);
  if (!service) return undefined;

  const { recording } = service;
  return {
    name: channelName(service),
    state: service.state,
    reason: service.reason ?? "",
    hasLiveEdge: recording ? recording.state === "recording" && !recording.finishing : service.state !== "ended",
    hasSound: service.tracks.some((track) => track.kind === "audio"),
    lacking: whatIsLacking(service, engine),
    signal: signalOf(id),
    outage: recording || service.state === "ended" ? "" : outage(),
    progress: service.tracks[0],
    holes: innerHoles(recording),
  };
}
