// Plays DASH through Shaka Player.

import { language } from "./format.js";
import { preferences } from "./state.js";
import { asHVC1, mimeType, withWishes } from "./wishes.js";

/** @import { Engine, Track } from "./types.js" */

// How many seconds low latency stays behind the air.
const leastDelay = 0.6;
const delayWithConversion = 1;

/**
 * @param {HTMLVideoElement} video
 * @param {() => void} failed
 * @returns {Engine}
 */
export function shakaEngine(video, failed) {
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
