// What an app may know of this page's player, and have it do (A/344 §9). The gateway has checked the parameters.

import { apiURL } from "../api.js";
import { byId } from "../dom.js";
import { watch } from "../navigation.js";
import { player, video } from "../player/player.js";
import { captions, chooseCaptions, chooseSound, sounds } from "../player/selection.js";
import { baseLanguage } from "../player/tracks.js";
import { soundWish, wantsCaptions } from "../player/wishes.js";
import { randomID } from "../storage.js";
import { relinquishKeys, requestKeys } from "./remote.js";

const playbackStates = { unknown: -1, playing: 0, paused: 1, ended: 2 };
const events = ["playing", "pause", "ended", "waiting", "emptied", "ratechange", "volumechange", "timeupdate"];
const reportInterval = 1000;

/** It is true from an app's stopRmp until something plays again. */
let isStopped = false;
let scheduled = 0;

function playbackState() {
  if (video.ended || isStopped) return playbackStates.ended;
  if (video.readyState === video.HAVE_NOTHING) return playbackStates.unknown;
  return video.paused || video.readyState < video.HAVE_FUTURE_DATA ? playbackStates.paused : playbackStates.playing;
}

function playerState() {
  const { startedAt } = player.picture();
  return {
    service: player.service?.id,
    playbackState: playbackState(),
    playbackRate: video.playbackRate,
    currentTime: video.currentTime,
    startDate: startedAt && new Date(startedAt).toJSON(),
    volume: video.volume,
    captions: wantsCaptions(),
    audioLanguage: sounds().find(({ active }) => active)?.language ?? soundWish().languages[0],
    captionLanguage: captions().find(({ active }) => active)?.language,
    pageLanguage: navigator.language,
  };
}

/** @param {{scale: number, x: number, y: number}} place in percent */
function placePicture({ scale, x, y }) {
  const { style } = byId("picture");
  style.setProperty("--size", `${scale}%`);
  style.setProperty("--x", `${x}%`);
  style.setProperty("--y", `${y}%`);
}

/**
 * Does something at once, or when the player comes to a time. -1 stands for the end of what it plays.
 * @param {number | null} at
 * @param {() => unknown} action
 */
async function when(at, action) {
  clearInterval(scheduled);
  const isDue = () => at === null || isStopped || video.ended || (at >= 0 && video.currentTime >= at);
  if (isDue()) return void (await action());
  scheduled = setInterval(() => isDue() && when(null, action).catch(resume), 40);
}

function resume() {
  isStopped = false;
  player.reclaim();
}

/** @param {{kind: string, language: string, role: string}} track */
function select({ kind, language, role }) {
  if (kind === "video") return;
  const choices = kind === "audio" ? sounds() : captions();
  const spoken = choices.filter((choice) => choices.length === 1 || baseLanguage(choice.language) === language);
  const chosen = spoken.find((choice) => choice.role === role) ?? spoken[0];
  if (!chosen) throw new Error("the player has no such track");
  if (kind === "audio") chooseSound(chosen);
  else chooseCaptions(chosen);
}

/** @param {{position: number | null}} wish */
function playFrom({ position }) {
  if (position !== null && player.state.phase === "lent") {
    if (position < 0 || position > video.duration) throw new Error("that is outside the media");
    video.currentTime = position;
  }
  player.resume();
  return video.play();
}

/**
 * @param {string} media the URL below which the player reads from the app's origin
 * @returns {Record<string, (values: any) => unknown>}
 */
const commands = (media) => ({
  scale: placePicture,
  requestKeys: ({ keys }) => requestKeys(keys),
  relinquishKeys: ({ keys }) => relinquishKeys(keys),
  start: ({ path, at }) =>
    when(at, () => {
      isStopped = false;
      return player.lend(media + path, `${media}/atsc3gw/internet/`);
    }),
  stop: ({ at }) =>
    when(at, () => {
      isStopped = true;
      return player.lend();
    }),
  resume: ({ at }) => when(at, resume),
  pause: player.pause,
  play: playFrom,
  select,
  acquire({ service }) {
    resume();
    watch(service);
  },
  volume: ({ volume }) => (video.volume = volume),
});

/**
 * Lets an app at the player, until the link is closed. That undoes all that the app has done to it.
 * @param {() => void} lost is called if the gateway goes
 */
export function linkPlayer(lost) {
  const id = randomID();
  const url = apiURL(`viewers/${id}`).href;
  const actions = commands(`${url}/media`);
  const socket = new WebSocket(url.replace("http", "ws"));
  const closing = new AbortController();
  const { signal } = closing;
  const { volume } = video;

  /** @param {{done?: number, refused?: boolean}} [outcome] */
  function report(outcome) {
    if (socket.readyState === socket.OPEN) socket.send(JSON.stringify({ state: playerState(), ...outcome }));
  }

  /** @param {MessageEvent} event */
  async function obey({ data }) {
    const command = JSON.parse(data);
    try {
      await actions[command.name](command.values);
      report({ done: command.id });
    } catch {
      report({ done: command.id, refused: true });
    }
  }

  socket.addEventListener("open", () => report());
  socket.addEventListener("message", obey, { signal });
  socket.addEventListener("close", lost, { signal });
  for (const type of events) video.addEventListener(type, () => report(), { signal });
  const reporting = setInterval(report, reportInterval);

  function close() {
    closing.abort();
    socket.close();
    clearInterval(reporting);
    clearInterval(scheduled);
    placePicture({ scale: 100, x: 0, y: 0 });
    video.volume = volume;
    resume();
  }

  return { id, close, opened: new Promise((resolve) => socket.addEventListener("open", resolve)) };
}
