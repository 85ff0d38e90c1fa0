// Plays one service, and keeps it playing.

import { byId, fill, h, icon } from "../dom.js";
import { createEngine } from "./engines.js";
import { codecName } from "../format.js";
import { asService, isRecording, recordingPlace } from "./playback.js";
import { call, preferences, state } from "../state.js";

/** @import { Place, Service, Track } from "../types.js" */

const retryTime = 2000;
// How many seconds the picture may stand still: at all in low latency, and before a fresh start.
const lowLatencyPatience = 2;
const patience = 15;
// Once the signal is back, it may stand still for this long.
const patienceAfterOutage = 6;
// A hole of this many seconds is an outage, and the player gets as many of new media to get over it.
const outageTime = 3.5;
const maxWaits = 4;
const waitMemory = 20_000;

export const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
export const engine = createEngine(video, restartSoon);

/** @type {Record<string, [string, string]>} */
const obstacles = {
  encrypted: ["lock", "Encrypted channel"],
  silent: ["signal", "No signal"],
  unverified: ["lock", "Not verified"],
  opening: ["record", "Opening the recording…"],
};

let wanted = "";
/** What is loaded: the service and whether it was decodable then. */
let loaded = "";
let lowLatency = false;
let stillFor = 0;
let lastTime = 0;
let begun = false;
let begunSilently = false;
let retry = 0;
/** @type {number[]} */
let waits = [];
/** @type {Track | undefined} The leading track as it was before the hole at which the picture stands. */
let beforeHole;

/** @type {Place | undefined} Where the viewer is who has left the live edge, so that a fresh start goes on there. */
let place;

/** It is true while an app has the player play something else, or nothing. */
let lent = false;

export const isLent = () => lent;

/**
 * Leaves the service, for an app's media or for nothing. If that cannot be played, the service comes back.
 * @param {string} [url]
 * @param {string} [relay] the URL below which the media's own links to the internet are read
 */
export async function lend(url, relay = "") {
  clearTimeout(retry);
  lent = true;
  loaded = "";
  fill(byId("curtain"));
  byId("player").classList.toggle("idle", !url);
  if (!url) return engine?.unload();

  try {
    await engine?.loadOther(url, relay);
    await video.play();
  } catch (error) {
    reclaim();
    throw error;
  }
}

/** Goes back to the service, if an app has the player. */
export function reclaim() {
  if (lent) play(wanted);
}

export const current = () =>
  isRecording(wanted) ? asService(wanted) : state.services.find((service) => service.id === wanted);

/** @param {number} time */
function notePlace(time) {
  const behind = (engine?.range().end ?? time) - time;
  place = { time, airedAt: isRecording(wanted) ? undefined : Date.now() - behind * 1000 };
}

/** A player in low latency has only the last seconds, and hurries back to the air. */
function leaveLowLatency() {
  if (lowLatency) restartAfter(0);
}

export function pause() {
  if (loaded) notePlace(video.currentTime);
  video.pause();
}

export function resume() {
  if (place) leaveLowLatency();
  void video.play().catch(() => {});
}

/** @param {number} time */
export function seek(time) {
  if (!engine || !loaded) return;

  const { start, end } = engine.range();
  const reachable = Math.min(Math.max(time, start), end);
  notePlace(lowLatency ? time : reachable);
  video.currentTime = reachable;
  leaveLowLatency();
}

export function goLive() {
  if (preferences.get("latency") === "low" && !isRecording(wanted) && place) return play(wanted);

  place = undefined;
  video.currentTime = engine?.range().end ?? video.currentTime;
  resume();
}

/** @param {string} id */
export function play(id) {
  clearTimeout(retry);
  lent = false;
  retry = 0;
  waits = [];
  wanted = id;
  loaded = "";
  place = isRecording(id) ? recordingPlace(id) : undefined;
  lowLatency = preferences.get("latency") === "low" && !isRecording(id);
  follow();
}

/** Brings the player in line with what the gateway says of the service. */
export function follow() {
  const service = current();
  if (lent) return;
  if (!service && isRecording(wanted)) {
    stop("record", "Looking for the recording…", "If it does not come, it has been deleted.");
  } else if (!service) {
    stop("tv", wanted && state.loaded ? "This channel has gone" : "Choose a channel", "");
  } else if (!engine) {
    stop("warning", "This browser cannot play TV", `Open ${service.urls.ts} in VLC, or use Chrome, Edge or Safari.`);
  } else if (["live", "ended", "tuning", "idle"].includes(service.state)) {
    void load(service);
  } else if (service.state === "silent" && (loaded || state.scan.state === "ready")) {
    void load(service); // what is buffered plays on, and asking keeps the tuner
  } else {
    stop(...(obstacles[service.state] ?? ["tv", "Nothing to play"]), service.reason ?? "");
  }
  byId("lacking").textContent = service ? whatIsLacking(service) : "";
  byId("lacking").hidden = byId("lacking").textContent === "";
}

/** @param {Service} service */
async function load(service) {
  const key = `${service.id} ${whatIsLacking(service)}`;
  if (loaded === key) return;
  loaded = key;
  begun = false;
  stillFor = 0;
  clearTimeout(retry);
  if (!retry) curtain("tv", `${service.recording ? "Opening" : "Tuning to"} ${service.name || service.channel}…`, "");
  try {
    await engine?.load(service, lowLatency, place);
    if (loaded === key) await startPlaying();
  } catch {
    if (loaded === key) await explainFailure(service);
  }
}

/**
 * Players hide the gateway's reason, such as who holds the tuners, so it is asked again.
 * @param {Service} service
 */
async function explainFailure(service) {
  const key = loaded;
  const answer = await fetch(service.urls.dash)
    .then((response) => (response.ok ? undefined : response.json()))
    .catch(() => undefined);
  if (loaded !== key) return;
  if (answer?.error) curtain("signal", "Cannot play this channel now", answer.error);
  restartSoon();
}

/** Browsers allow sound only after a tap. A phone that is saving power does not even allow the picture. */
async function startPlaying() {
  if (await mayPlay()) return;

  video.muted = true;
  if (await mayPlay()) return;

  video.muted = false;
  byId("player").classList.add("idle");
  fill(byId("curtain"), h("button", { class: "primary", click: () => void startPlaying() }, icon("play"), "Play"));
}

/** Tries to play, and returns false if the browser forbids that. */
function mayPlay() {
  return video.play().then(
    () => true,
    (error) => error.name !== "NotAllowedError",
  );
}

/**
 * @param {string} symbol
 * @param {string} title
 * @param {string} text
 */
function stop(symbol, title, text) {
  if (loaded || video.src) void engine?.unload().catch(() => {});
  loaded = "";
  curtain(symbol, title, text);
}

/**
 * @param {string} symbol
 * @param {string} title
 * @param {string} text
 */
function curtain(symbol, title, text) {
  byId("player").classList.add("idle");
  if (byId("curtain").textContent !== title + text)
    fill(byId("curtain"), icon(symbol), h("strong", {}, title), text && h("p", {}, text));
}

function restartSoon() {
  restartAfter(lowLatency ? 0 : retryTime);
}

/** @param {number} milliseconds */
function restartAfter(milliseconds) {
  clearTimeout(retry);
  retry = setTimeout(() => {
    loaded = "";
    follow();
  }, milliseconds);
  lowLatency = false;
}

/** Starts again if the signal has come back and the player has not. One that began during an outage waits it out. */
async function followOutage() {
  /** @type {Service[]} */
  const services = await call("services").catch(() => []);
  const track = services.find(({ id }) => id === wanted)?.tracks[0];
  if (stillFor === 0 || !track || place) return;

  beforeHole ??= track;
  const missed = track.missingSeconds - beforeHole.missingSeconds;
  const received = track.seconds - beforeHole.seconds;
  if (missed > outageTime && received > outageTime) restartAfter(0);
}

/** @param {Service} service */
function whatIsLacking(service) {
  const lacking = [
    ["video", "picture"],
    ["audio", "sound"],
  ].flatMap(([kind, what]) => {
    const tracks = service.tracks.filter((track) => track.kind === kind);
    if (tracks.length === 0 || tracks.some((track) => track.converted || engine?.decodes(track))) return [];
    return `There is no ${what}: this browser cannot decode ${codecName(tracks[0].codec)}, and the gateway cannot convert it.`;
  });
  const remedy = "Install jellyfin-ffmpeg beside the gateway, or use its default Docker image.";
  return lacking.length > 0 && service.state !== "encrypted" ? [...lacking, remedy].join(" ") : "";
}

/** @param {Service | undefined} service */
const hasSound = (service) => service?.tracks.some((track) => track.kind === "audio") ?? false;

function watchProgress() {
  // Shaka may empty the video to recover from an error and leave it paused, which is no viewer's pause.
  const paused = video.paused && !(begun && video.played.length === 0);
  stillFor = video.currentTime === lastTime && !paused && !video.ended ? stillFor + 1 : 0;
  lastTime = video.currentTime;
  const service = current();
  if (!loaded || !service) return;
  if (begun && stillFor > 0) void followOutage();
  else beforeHole = undefined;
  if (service.state === "silent" && stillFor > 1) {
    curtain("signal", "No signal", service.reason ?? "");
    // Starting again now would only replay the last seconds.
    if (begun && !lowLatency) stillFor = Math.min(stillFor, patience - patienceAfterOutage);
  }
  // Players do not notice sound that begins after they have.
  if (begun && begunSilently && hasSound(service)) {
    begunSilently = false;
    restartSoon();
  }
  if (stillFor === (lowLatency ? lowLatencyPatience : patience)) {
    if (place && begun) notePlace(video.currentTime + outageTime); // it would only stick there again
    restartSoon();
  }
}

for (const type of ["playing", "timeupdate"]) {
  video.addEventListener(type, () => {
    if (!loaded || video.paused || video.readyState < video.HAVE_FUTURE_DATA) return;
    byId("player").classList.remove("idle");
    fill(byId("curtain"));
    if (place && begun && !lowLatency) notePlace(video.currentTime);
  });
}
video.addEventListener("playing", () => {
  if (!begun) begunSilently = current()?.state === "live" && !hasSound(current());
  begun = true;
});
// An app is told of the end first, and may have more to play (A/344 §9.6.6).
video.addEventListener("ended", () => setTimeout(() => video.ended && reclaim(), retryTime));
setInterval(watchProgress, 1000);

// A signal that keeps a picture so close to the air waiting, or jumping over holes, is too weak for that.
video.addEventListener("waiting", () => {
  if (!lowLatency || video.played.length === 0) return;
  waits = [...waits.filter((at) => performance.now() - at < waitMemory), performance.now()];
  if (waits.length >= maxWaits) restartSoon();
});
