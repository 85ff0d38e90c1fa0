// The two ways to play: DASH through Shaka Player, and the browser's own HLS.

import { language } from "./format.js";
import { preferences } from "./state.js";

/** @import { Choice, Engine, Place, Track } from "./types.js" */

// How many seconds low latency stays behind the air.
const leastDelay = 0.6;
const delayWithConversion = 1;

/** @param {Track} track */
const mimeType = (track) => `${track.kind}/mp4; codecs="${track.codec}"`;

/**
 * Returns a track as the gateway can also offer it. Safari takes HEVC only as hvc1.
 * @param {Track} track
 */
const asHVC1 = (track) => ({ ...track, codec: track.codec.replace(/^hev1/, "hvc1") });

/**
 * Adds the viewer's wishes to the URL of a manifest.
 * @param {string} url
 * @param {boolean} [needsHVC1]
 */
function withWishes(url, needsHVC1) {
  const wished = new URL(url, location.href);
  if (preferences.get("audio")) wished.searchParams.set("lang", preferences.get("audio"));
  if (needsHVC1) wished.searchParams.set("hevc", "hvc1");
  return wished.href;
}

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

/**
 * @param {HTMLVideoElement} video
 * @param {() => void} failed
 * @returns {Engine}
 */
function shakaEngine(video, failed) {
  shaka.polyfill.installAll();
  const player = new shaka.Player();
  const attached = player.attach(video);
  let turns = 0;
  /** @param {Track} track */
  const supports = (track) => MediaSource.isTypeSupported(mimeType(track));
  /** @param {Track} track */
  const decodes = (track) => supports(asHVC1(track)) || supports(track);
  player.addEventListener("error", (event) => {
    if (
      /** @type {CustomEvent} */ (/** @type {unknown} */ (event)).detail.severity === shaka.util.Error.Severity.CRITICAL
    )
      failed();
  });
  let relay = "";
  // The page may ask only the gateway.
  player.getNetworkingEngine()?.registerRequestFilter((_, request) => {
    const isElsewhere = (/** @type {string} */ uri) => /^https?:/.test(uri) && new URL(uri).origin !== location.origin;
    request.uris = request.uris.map((uri) => (relay && isElsewhere(uri) ? uri.replace(/^https?:\/\//, relay) : uri));
  });
  return {
    decodes,
    async loadOther(url, relayURL) {
      turns++;
      relay = relayURL;
      await attached;
      player.resetConfiguration();
      await player.load(url);
    },
    startDate: () => (player.isLive() ? player.getPresentationStartTimeAsDate() : null),
    async load(service, lowLatency, place) {
      /** @param {Track["kind"]} kind */
      const of = (kind) => service.tracks.filter((track) => track.kind === kind);
      /** @param {Track["kind"]} kind */
      const hopeless = (kind) => of(kind).length > 0 && !of(kind).some((track) => decodes(track) || track.converted);
      // A converted picture has only whole segments.
      const close = lowLatency && !of("video").some((track) => track.converted && !decodes(track));
      // Safari claims hev1 too, and then shows nothing.
      const isSafari = "webkitShowPlaybackTargetPicker" in video;
      const needsHVC1 = of("video").some((track) => decodes(track) && (isSafari || !supports(track)));
      const defaultSound = of("audio").find((track) => track.default);
      const turn = ++turns;
      await attached;
      if (turn !== turns) return; // another channel has been chosen meanwhile
      relay = "";
      player.resetConfiguration();
      player.configure({
        abr: { enabled: false },
        manifest: {
          retryParameters: { maxAttempts: 1 },
          // The gateway follows drift itself. Shaka's own correction takes a segment that comes late after an
          // outage for the live edge, and then waits for as long again.
          dash: { autoCorrectDrift: false },
          disableAudio: hopeless("audio"),
          disableVideo: hopeless("video"),
        },
        // What was broadcast is better than its conversion, and costs the gateway nothing.
        preferredVideo: of("video")
          .filter(decodes)
          .map((track) => ({ codec: (needsHVC1 ? asHVC1(track) : track).codec.slice(0, 4) })),
        preferredAudio: [preferences.get("audio"), defaultSound?.language]
          .filter(Boolean)
          .flatMap((code) => ["main", ""].map((role) => ({ language: code, role })))
          .concat({ language: "", role: "main" })
          .map((wish) => ({ ...wish, codec: of("audio").find(decodes)?.codec.slice(0, 4) ?? "" })),
        streaming: { lowLatencyMode: close, bufferBehind: 60, inaccurateManifestTolerance: 0, gapJumpTimerTime: 0.05 },
      });
      // Shaka counts latency from the manifest's own delay on.
      const liveSync = {
        enabled: true,
        targetLatency: 0.05,
        targetLatencyTolerance: 0.1,
        minPlaybackRate: 0.95,
        maxPlaybackRate: 1.1,
      };
      // The manifest suggests a delay for players that look for new segments only once a second.
      const isConverted = of("audio").some((track) => track.converted && !decodes(track));
      const manifest = {
        defaultPresentationDelay: isConverted ? delayWithConversion : leastDelay,
        dash: { ignoreSuggestedPresentationDelay: true },
      };
      const streaming = { updateIntervalSeconds: 0.05, segmentPrefetchLimit: 0, liveSync };
      if (close) player.configure({ manifest, streaming });
      const url = close ? service.urls.lowLatencyDash : (service.urls.rewindDash ?? service.urls.dash);
      await player.load(withWishes(url, needsHVC1), place?.time);
    },
    unload() {
      turns++;
      return player.unload();
    },
    audio: () =>
      player.getAudioTracks().map((track) => ({
        label: [
          track.label || language(track.language) || "Audio",
          ...track.roles.filter((role) => role !== "main" && role !== "dub"),
        ].join(", "),
        language: track.language,
        roles: track.roles,
        active: track.active,
        select() {
          preferences.set("audio", track.language);
          player.selectAudioTrack(track);
        },
      })),
    captions() {
      const all = player.getTextTracks();
      const webVTT = all.filter((track) => track.codecs === "wvtt");
      return (webVTT.length > 0 ? webVTT : all).map((track) => ({
        label: track.label || language(track.language) || "Captions",
        language: track.language,
        roles: track.roles,
        active: track.active,
        select: () => player.selectTextTrack(track),
      }));
    },
    hideCaptions: () => player.selectTextTrack(null),
    range: () => player.seekRange(),
  };
}

/**
 * @param {HTMLVideoElement} video
 * @param {() => void} failed
 * @returns {Engine}
 */
function nativeEngine(video, failed) {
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
      video.src = withWishes(lowLatency ? service.urls.lowLatencyHls : (service.urls.rewindHls ?? service.urls.hls));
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
