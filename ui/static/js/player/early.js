// A channel that has just been tuned is played from its first chunks, about a second behind the air. Any hitch would
// show there, so the player runs a little slow until it is as far behind as usual.

import { call } from "../api.js";

/** @import { Service } from "../types.js" */

// Nobody hears or sees this, and it takes two minutes to gain four seconds.
const fallingBackRate = 0.97;

/**
 * Asks for a manifest in chunks, from the first that arrive.
 * @param {string} url
 */
export function asEarly(url) {
  const early = new URL(url, location.href);
  early.searchParams.set("early", "true");
  return early.href;
}

/** @param {string} url */
function withoutEarly(url) {
  const ordinary = new URL(url, location.href);
  if (ordinary.searchParams.has("early")) ordinary.searchParams.delete("early");
  return ordinary.href;
}

/**
 * Has a channel tuned, and returns it once it has begun to arrive. Only then are its tracks known.
 * @param {Service} service
 * @param {AbortSignal} signal
 * @returns {Promise<Service>}
 */
export async function onceArriving(service, signal) {
  const response = await fetch(asEarly(service.urls.dash), { signal });
  if (!response.ok) throw new Error(`the manifest was refused with ${response.status}`);

  /** @type {Service[]} */
  const services = await call("services", "GET", undefined, signal);
  return services.find(({ id }) => id === service.id) ?? service;
}

/**
 * Lets a player that has started early fall back, and then has it fetch whole segments like any other.
 * @param {ShakaPlayer} player
 * @param {HTMLVideoElement} video
 */
export function createFallingBack(player, video) {
  let isEarly = false;

  player.getNetworkingEngine()?.registerRequestFilter((type, request) => {
    if (isEarly || type !== shaka.net.NetworkingEngine.RequestType.MANIFEST) return;
    request.uris = request.uris.map(withoutEarly);
  });

  video.addEventListener("timeupdate", () => {
    const { start, end } = player.seekRange();
    if (!isEarly || video.playbackRate === 0) return; // Shaka holds the picture that way while it waits

    const hasFallenBack = end > start && video.currentTime <= end;
    const rate = hasFallenBack ? 1 : fallingBackRate;
    if (video.playbackRate !== rate) video.playbackRate = rate;
    if (hasFallenBack) {
      isEarly = false;
      player.configure({ streaming: { lowLatencyMode: false, updateIntervalSeconds: undefined, rebufferingGoal: 0 } });
    }
  });

  return {
    /** @param {boolean} early whether what is loaded next starts early */
    expect(early) {
      isEarly = early;
    },
  };
}
