// The buttons and keys of the player.

import { byId, fill, h, icon, refresh } from "../dom.js";
import { showRecordOptions } from "../screens/details.js";
import { current, engine, goLive, pause, resume, video } from "./player.js";
import { fromTheStart, skipBack, skipForward } from "./seekbar.js";
import { channels, preferences } from "../state.js";

/** @import { Choice } from "../types.js" */

const awakeTime = 3500;
const liveTolerance = 6;

const player = byId("player");
const audio = /** @type {HTMLSelectElement} */ (byId("audio"));
const captions = /** @type {HTMLSelectElement} */ (byId("captions"));
let sleep = 0;

function wake() {
  player.classList.add("awake");
  clearTimeout(sleep);
  sleep = setTimeout(() => player.classList.remove("awake"), awakeTime);
}

/** @param {number} step */
function zap(step) {
  const list = channels().filter((service) => service.state !== "encrypted" || service === current());
  const next = list.at((list.findIndex((service) => service === current()) + step) % list.length);
  if (next) location.hash = `watch/${next.id}`;
}

const togglePause = () => (video.paused ? resume() : pause());

const record = () => showRecordOptions(current());

function toggleFullScreen() {
  if (document.fullscreenElement) void document.exitFullscreen();
  else if (document.fullscreenEnabled) void player.requestFullscreen();
  else /** @type {{webkitEnterFullscreen?: () => void}} */ (video).webkitEnterFullscreen?.();
}

/** @param {number} index of the caption track, or -1 for none */
export function chooseCaptions(index) {
  preferences.set("captions", index < 0 ? "" : "on");
  if (index < 0) engine?.hideCaptions();
  else engine?.captions()[index]?.select();
}

/**
 * @param {HTMLSelectElement} select
 * @param {Pick<Choice, "label" | "active">[]} choices
 */
function offer(select, choices) {
  /** @type {HTMLElement} */ (select.parentElement).hidden = choices.length < 2;
  refresh(select, ...choices.map(({ label }) => h("option", {}, label)));
  select.selectedIndex = Math.max(
    0,
    choices.findIndex(({ active }) => active),
  );
}

/**
 * @param {string} id
 * @param {string} symbol
 * @param {string} label
 */
function relabel(id, symbol, label) {
  if (byId(id).ariaLabel !== label) fill(byId(id), icon(symbol)).ariaLabel = label;
}

function update() {
  player.classList.toggle("paused", video.paused);
  relabel("pause", video.paused ? "play" : "pause", video.paused ? "Play" : "Pause");
  relabel("mute", video.muted ? "muted" : "sound", video.muted ? "Unmute" : "Mute");
  const behind = video.paused || (engine?.range().end ?? 0) - video.currentTime > liveTolerance;
  byId("live").classList.toggle("behind", behind);
  byId("live").textContent = behind ? "Back to live" : "Live";
  byId("live").hidden = current()?.recording?.state === "done";
  byId("record").hidden = current()?.recording !== undefined;
  const texts = engine?.captions() ?? [];
  if (preferences.get("captions") && !texts.some(({ active }) => active)) texts[0]?.select();
  if (document.activeElement !== audio) offer(audio, engine?.audio() ?? []);
  if (document.activeElement !== captions) offer(captions, [{ label: "Off", active: false }, ...texts]);
}

/** @type {Record<string, () => unknown>} */
const keys = {
  k: togglePause,
  l: goLive,
  r: record,
  ArrowLeft: skipBack,
  ArrowRight: skipForward,
  Home: fromTheStart,
  End: goLive,
  f: toggleFullScreen,
  m: () => (video.muted = !video.muted),
  c: () => chooseCaptions(preferences.get("captions") ? -1 : 0),
  PageUp: () => zap(1),
  PageDown: () => zap(-1),
  ChannelUp: () => zap(1),
  ChannelDown: () => zap(-1),
};

/** @param {KeyboardEvent} event */
function pressed(event) {
  const typing = /** @type {Element} */ (event.target).closest("input:not(#seek), select, dialog");
  const action = event.key === " " && event.target === document.body ? togglePause : keys[event.key];
  if (!action || typing || byId("watch").hidden || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
  wake();
}

export function startControls() {
  const pictureInPicture = () =>
    (document.pictureInPictureElement ? document.exitPictureInPicture() : video.requestPictureInPicture()).catch(
      () => {},
    );
  const buttons = {
    pause: togglePause,
    live: goLive,
    back: skipBack,
    forward: skipForward,
    restart: fromTheStart,
    record,
    full: toggleFullScreen,
    mute: keys.m,
    up: keys.PageUp,
    down: keys.PageDown,
    pip: pictureInPicture,
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);
  byId("pip").hidden = !document.pictureInPictureEnabled;
  audio.addEventListener("change", () => engine?.audio()[audio.selectedIndex]?.select());
  captions.addEventListener("change", () => chooseCaptions(captions.selectedIndex - 1));
  for (const type of ["play", "pause", "playing", "volumechange", "timeupdate"]) video.addEventListener(type, update);
  player.addEventListener("click", wake);
  player.addEventListener("pointermove", (event) => event.pointerType === "mouse" && wake());
  video.addEventListener("loadeddata", () => current()?.keepScreenClear || wake());
  addEventListener("keydown", pressed);
}
