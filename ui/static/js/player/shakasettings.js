// How Shaka Player is set up for a service.

import { asHVC1, mimeType, soundWish } from "./wishes.js";

/** @import { Service, Track } from "../types.js" */

// How many seconds low latency stays behind the air.
const leastDelay = 0.6;
const delayWithConversion = 1;

/** @param {Track} track */
const supports = (track) => MediaSource.isTypeSupported(mimeType(track));

/** @param {Track} track */
export const decodes = (track) => supports(asHVC1(track)) || supports(track);

/**
 * @param {Service} service
 * @param {Track["kind"]} kind
 */
const tracksOf = (service, kind) => service.tracks.filter((track) => track.kind === kind);

/**
 * @param {Service} service
 * @param {Track["kind"]} kind
 */
const needsConversion = (service, kind) => tracksOf(service, kind).some((track) => track.converted && !decodes(track));

/**
 * Converting a picture may take most of the gateway's machine, so a player that stayed close would keep running dry.
 * @param {Service} service
 */
export const canStayClose = (service) => !needsConversion(service, "video");

/**
 * Safari claims hev1 too, and then shows nothing.
 * @param {Service} service
 * @param {HTMLVideoElement} video
 */
export function needsHVC1(service, video) {
  const isSafari = "webkitShowPlaybackTargetPicker" in video;
  return tracksOf(service, "video").some((track) => decodes(track) && (isSafari || !supports(track)));
}

/**
 * Lists the sounds that the viewer wants, from the best down. Shaka passes over an entry unless all of it matches,
 * down to the last digit of the codec, and an empty field matches anything.
 * @param {Track[]} sounds
 */
function preferredSounds(sounds) {
  const { languages, role } = soundWish();
  const roles = [...new Set([role, "main", "dub", ""])];
  const codecs = [...new Set([...sounds.filter(decodes).map(({ codec }) => codec), ""])];
  return [...languages, ""].flatMap((language) =>
    roles.flatMap((wanted) => codecs.map((codec) => ({ language, role: wanted, codec }))),
  );
}

/**
 * @param {Service} service
 * @param {boolean} takesHVC1
 */
export function settingsFor(service, takesHVC1) {
  const pictures = tracksOf(service, "video");
  const sounds = tracksOf(service, "audio");
  /** @param {Track[]} tracks */
  const areHopeless = (tracks) => tracks.length > 0 && !tracks.some((track) => decodes(track) || track.converted);

  return {
    abr: { enabled: false },
    // Shaka would take a picture that is larger than the screen for unplayable, and have the gateway convert it.
    ignoreHardwareResolution: true,
    manifest: {
      retryParameters: { maxAttempts: 1 },
      // The gateway follows drift itself. Shaka's own correction takes a segment that comes late after an
      // outage for the live edge, and then waits for as long again.
      dash: { autoCorrectDrift: false },
      disableAudio: areHopeless(sounds),
      disableVideo: areHopeless(pictures),
    },
    // What was broadcast is better than its conversion, and costs the gateway nothing.
    preferredVideo: pictures.filter(decodes).map((track) => ({ codec: (takesHVC1 ? asHVC1(track) : track).codec })),
    preferredAudio: preferredSounds(sounds),
    streaming: { lowLatencyMode: false, bufferBehind: 60, inaccurateManifestTolerance: 0, gapJumpTimerTime: 0.05 },
  };
}

const inChunks = { lowLatencyMode: true, updateIntervalSeconds: 0.05, segmentPrefetchLimit: 0 };

/** An early start waits until it has enough to bridge the time from one segment to the next. */
export const earlySettings = { streaming: { ...inChunks, rebufferingGoal: 0.5 } };

/** @param {Service} service */
export function lowLatencySettings(service) {
  return {
    // The manifest suggests a delay for players that look for new segments only once a second.
    manifest: {
      defaultPresentationDelay: needsConversion(service, "audio") ? delayWithConversion : leastDelay,
      dash: { ignoreSuggestedPresentationDelay: true },
    },
    streaming: {
      ...inChunks,
      // Shaka counts latency from the manifest's own delay on.
      liveSync: {
        enabled: true,
        targetLatency: 0.05,
        targetLatencyTolerance: 0.1,
        minPlaybackRate: 0.95,
        maxPlaybackRate: 1.1,
      },
    },
  };
}
