// Plays HLS through the browser's own player.

import { language } from "../format.js";
import { asHVC1, mimeType, withWishes } from "./wishes.js";

/** @import { Choice, Engine, Place } from "../types.js" */

/**
 * @param {HTMLVideoElement} video
 * @param {() => void} failed
 * @returns {Engine}
 */
export function nativeEngine(video, failed) {
  const decodesHEVC = video.canPlayType('video/mp4; codecs="hvc1.2.4.L123.B0"') !== "";
  const captionTracks = () =>
    [...video.textTracks].filter((track) => track.kind === "subtitles" || track.kind === "captions");
  /** @param {TextTrack} [shown] */
  function showOnly(shown) {
    for (const track of captionTracks()) track.mode = track === shown ? "showing" : "disabled";
  }
  function range() {
    const { seekable, currentTime } = video;
    if (seekable.length === 0) return { start: currentTime, end: currentTime };
    return { start: seekable.start(0), end: seekable.end(seekable.length - 1) };
  }
  /** @type {Place | undefined} */
  let wantedPlace;
  video.addEventListener("loadeddata", () => {
    if (!wantedPlace) return;
    const { time, airedAt } = wantedPlace;
    video.currentTime = airedAt ? range().end - (Date.now() - airedAt) / 1000 : time;
    wantedPlace = undefined;
  });
  video.addEventListener("error", failed);
  return {
    decodes: (track) => video.canPlayType(mimeType(asHVC1(track))) !== "",
    async load(service, lowLatency, place) {
      wantedPlace = place;
      const url = lowLatency ? service.urls.lowLatencyHls : (service.urls.rewindHls ?? service.urls.hls);
      video.src = withWishes(url, decodesHEVC ? undefined : "none");
    },
    async loadOther(url) {
      wantedPlace = undefined;
      video.src = url;
    },
    startDate: () => /** @type {{getStartDate?: () => Date}} */ (video).getStartDate?.() ?? null,
    async unload() {
      video.removeAttribute("src");
      video.load();
    },
    audio() {
      const tracks = Array.from(
        /** @type {{audioTracks?: {label: string, language: string, enabled: boolean}[]}} */ (video).audioTracks ?? [],
      );
      return tracks.map(
        (track) =>
          /** @type {Choice} */ ({
            language: track.language,
            roles: [],
            label: language(track.language) || track.label,
            active: track.enabled,
            select: () => tracks.forEach((other) => (other.enabled = other === track)),
          }),
      );
    },
    captions: () =>
      captionTracks().map((track) => ({
        label: language(track.language) || track.label,
        language: track.language,
        roles: [],
        active: track.mode === "showing",
        select: () => showOnly(track),
      })),
    hideCaptions: () => showOnly(),
    range,
  };
}
