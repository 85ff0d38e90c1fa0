// Plays HLS through the browser's own player.

import { gatewayNow } from "../state.js";
import { bestChoice, roleOf } from "./tracks.js";
import { asHVC1, mimeType, soundWish, withWishes } from "./wishes.js";

/** @import { Choice, Engine, Place, Service } from "../types.js" */
/** @import { EngineListener } from "./engines.js" */

/** @typedef {{kind: string, label: string, language: string, enabled: boolean}} AudioTrack */
/** @typedef {HTMLVideoElement & {audioTracks?: ArrayLike<AudioTrack>, getStartDate?: () => Date}} NativeVideo */

/**
 * @param {NativeVideo} video
 * @param {EngineListener} listener
 * @returns {Engine}
 */
export function nativeEngine(video, listener) {
  const decodesHEVC = video.canPlayType('video/mp4; codecs="hvc1.2.4.L123.B0"') !== "";
  /** @type {{id: string, wish: import("./tracks.js").Wish} | undefined} What the playlist was asked for with. */
  let asked;
  /** @type {Place | undefined} */
  let wantedPlace;

  function range() {
    const { seekable, currentTime } = video;
    if (seekable.length === 0) return { start: currentTime, end: currentTime };
    return { start: seekable.start(0), end: seekable.end(seekable.length - 1) };
  }

  function startedAt() {
    const { start, end } = range();
    if (video.duration !== Infinity || end <= start) return undefined;
    return video.getStartDate?.().getTime() || gatewayNow() - end * 1000;
  }

  video.addEventListener("loadeddata", () => {
    if (!wantedPlace) return;

    const { time, airedAt } = wantedPlace;
    const zero = startedAt();
    if (airedAt && zero) video.currentTime = Math.max((airedAt - zero) / 1000, range().start);
    else if (range().end > range().start) video.currentTime = time;
    wantedPlace = undefined;
  });
  video.addEventListener("error", listener.failed);

  return {
    decodes: (track) => video.canPlayType(mimeType(asHVC1(track))) !== "",
    async load(service, lowLatency, place) {
      wantedPlace = place;
      asked = { id: service.id, wish: soundWish() };
      const url = lowLatency ? service.urls.lowLatencyHls : (service.urls.rewindHls ?? service.urls.hls);
      video.src = withWishes(url, decodesHEVC ? undefined : "none");
    },
    async loadOther(url) {
      wantedPlace = undefined;
      asked = undefined;
      video.src = url;
    },
    async unload() {
      asked = undefined;
      video.removeAttribute("src");
      video.load();
    },
    audio() {
      if (video.audioTracks) return switchableSounds(Array.from(video.audioTracks));
      return asked ? soundsByPlaylist(listener.serviceOf(asked.id), asked.wish, listener.needsReload) : [];
    },
    captions: () =>
      captionTracks(video).map((track) => ({
        language: track.language,
        role: roleOf([track.label]),
        label: track.label,
        active: track.mode === "showing",
        select: () => showOnly(video, track),
      })),
    hideCaptions: () => showOnly(video),
    startedAt,
    range,
    stretches: () => [],
  };
}

/**
 * @param {AudioTrack[]} tracks
 * @returns {Choice[]}
 */
function switchableSounds(tracks) {
  return tracks.map((track) => ({
    language: track.language,
    role: /desc/.test(track.kind) ? "description" : roleOf([track.kind, track.label]),
    label: track.label,
    active: track.enabled,
    select() {
      for (const other of tracks) other.enabled = other === track;
    },
  }));
}

/**
 * A browser that lists no sounds plays the playlist's default, so another is had by asking for the playlist anew.
 * @param {Service | undefined} service
 * @param {import("./tracks.js").Wish} wish
 * @param {() => void} reload
 */
function soundsByPlaylist(service, wish, reload) {
  /** @type {Map<string, Choice>} */
  const distinct = new Map();
  for (const { kind, language = "", role } of service?.tracks ?? []) {
    if (kind === "audio" && role !== "staggercast") {
      distinct.set(`${language} ${role}`, { language, role, label: "", active: false, select: reload });
    }
  }

  const choices = [...distinct.values()];
  const playing = bestChoice(choices, wish);
  if (playing) playing.active = true;
  return choices;
}

/** @param {HTMLVideoElement} video */
const captionTracks = (video) =>
  [...video.textTracks].filter(({ kind }) => kind === "subtitles" || kind === "captions");

/**
 * @param {HTMLVideoElement} video
 * @param {TextTrack} [shown]
 */
function showOnly(video, shown) {
  for (const track of captionTracks(video)) track.mode = track === shown ? "showing" : "disabled";
}
