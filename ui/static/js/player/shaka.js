// Plays DASH through Shaka Player.

import { asEarly, createFallingBack, onceArriving } from "./early.js";
import { stretchesIn } from "./holes.js";
import { canStayClose, decodes, earlySettings, lowLatencySettings, needsHVC1, settingsFor } from "./shakasettings.js";
import { roleOf } from "./tracks.js";
import { withWishes } from "./wishes.js";

/** @import { Engine, Place, Service } from "../types.js" */

/**
 * @param {HTMLVideoElement} video
 * @param {() => void} failed
 * @returns {Engine}
 */
export function shakaEngine(video, failed) {
  shaka.polyfill.installAll();
  const player = new shaka.Player();
  // resetConfiguration would also replace what shows captions, which leaves an unload that is under way with the old.
  const defaults = player.getConfiguration();
  const attached = player.attach(video);
  const fallingBack = createFallingBack(player, video);
  let turn = new AbortController();
  /** Gives up what is still being loaded, and returns the signal that gives up the next. */
  function nextTurn() {
    turn.abort();
    turn = new AbortController();
    fallingBack.expect(false);
    return turn.signal;
  }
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
  /** @type {AllowSharedBufferSource | undefined} The gateway's latest MPD, which is read only when the viewer goes back. */
  let mpd;
  player.getNetworkingEngine()?.registerResponseFilter((type, response) => {
    if (type === shaka.net.NetworkingEngine.RequestType.MANIFEST) mpd = relay ? undefined : response.data;
  });
  return {
    decodes,
    stretches: () => (mpd ? stretchesIn(new TextDecoder().decode(mpd)) : []),
    async loadOther(url, relayURL) {
      nextTurn();
      relay = relayURL;
      await attached;
      player.configure(defaults);
      await player.load(url);
    },
    startedAt: () => (player.isLive() ? player.getPresentationStartTimeAsDate()?.getTime() : undefined),
    async load(wanted, lowLatency, place) {
      const signal = nextTurn();
      await attached;
      if (signal.aborted) return;

      let service = wanted;
      if (!place && ["idle", "tuning"].includes(service.state)) {
        await player.unload();
        service = await onceArriving(service, signal);
      }
      if (signal.aborted) return; // another channel has been chosen meanwhile

      const isClose = lowLatency && canStayClose(service);
      const isEarly = !place && service.state === "tuning";
      relay = "";
      player.configure(defaults);
      player.configure(settingsFor(service, needsHVC1(service, video)));
      if (isClose) player.configure(lowLatencySettings(service));
      else if (isEarly) player.configure(earlySettings);
      fallingBack.expect(isEarly && !isClose);
      if (isClose) skipSlowStart(player, video, signal);

      const url = isClose ? service.urls.lowLatencyDash : (service.urls.rewindDash ?? service.urls.dash);
      const manifest = withWishes(isEarly ? asEarly(url) : url, needsHVC1(service, video) ? "hvc1" : undefined);
      await player.load(manifest, isEarly ? 0 : startOf(service, place));
    },
    async unload() {
      const signal = nextTurn();
      await attached; // unloading would cancel that for good
      if (!signal.aborted) await player.unload();
    },
    audio: () =>
      distinctSounds(player).map((track) => ({
        language: track.language,
        role: roleOf(track.roles),
        label: track.label ?? "",
        active: track.active,
        select: () => player.selectAudioTrack(track),
      })),
    captions() {
      const all = player.getTextTracks();
      const webVTT = all.filter((track) => track.codecs === "wvtt");
      return (webVTT.length > 0 ? webVTT : all).map((track) => ({
        language: track.language,
        role: roleOf(track.roles),
        label: track.label ?? "",
        active: track.active,
        select: () => player.selectTextTrack(track),
      }));
    },
    hideCaptions: () => player.selectTextTrack(null),
    range: () => player.seekRange(),
  };
}

/**
 * @param {Service} service
 * @param {Place | undefined} place
 */
function startOf(service, place) {
  return place?.airedAt && service.state !== "ended" ? new Date(place.airedAt) : place?.time;
}

/**
 * Shaka lists a sound once for each format in which the gateway offers it, and a viewer needs it once.
 * @param {ShakaPlayer} player
 */
function distinctSounds(player) {
  const all = player.getAudioTracks();
  const playingCodec = all.find(({ active }) => active)?.codecs;
  const sameSound = (/** @type {(typeof all)[0]} */ a, /** @type {(typeof all)[0]} */ b) =>
    a.language === b.language && a.label === b.label && roleOf(a.roles) === roleOf(b.roles);
  return all.filter(
    (track) =>
      track.codecs === playingCodec || !all.some((twin) => twin.codecs === playingCodec && sameSound(twin, track)),
  );
}

/**
 * A conversion takes a moment to begin, and catching up on that by playing faster would take half a minute.
 * @param {ShakaPlayer} player
 * @param {HTMLVideoElement} video
 * @param {AbortSignal} signal ends it when something else is loaded
 */
function skipSlowStart(player, video, signal) {
  const startSeconds = 4;
  const tolerance = 0.4;

  function check() {
    const { end } = player.seekRange();
    const { buffered, played } = video;
    const isBehind = end - video.currentTime > tolerance;
    const canSkip = isBehind && buffered.length > 0 && buffered.end(buffered.length - 1) > end + tolerance;
    const hasStarted = played.length > 0 && played.end(0) - played.start(0) > startSeconds;
    if (canSkip || hasStarted) video.removeEventListener("timeupdate", check);
    if (canSkip && !video.paused) video.currentTime = end;
  }

  video.addEventListener("timeupdate", check, { signal });
}
