// The player's buttons, and what it says over the picture.

import { byId, h, render } from "../dom.js";
import { watch } from "../navigation.js";
import { showRecordOptions } from "../screens/details.js";
import { channels } from "../state.js";
import { icon } from "../widgets.js";
import { leaveSystemPlayer, toggleFullScreen } from "./fullscreen.js";
import { isRecording } from "./playback.js";
import { player, video } from "./player.js";
import { fromTheStart, skipBack, skipForward } from "./seekbar.js";
import { captions, chooseCaptions, chooseSound, sounds } from "./selection.js";
import { namesOf } from "./tracks.js";

/** @import { Curtain } from "./display.js" */

const awakeTime = 3500;
// An iPhone's own player shows that it is waiting, but not why. It is left once that has lasted this long.
const systemPlayerPatience = 4000;

const frame = byId("player");
const audioMenu = /** @type {HTMLSelectElement} */ (byId("audio"));
const captionMenu = /** @type {HTMLSelectElement} */ (byId("captions"));
let sleep = 0;

/** Shows the controls for some seconds. */
export function wake() {
  frame.classList.add("awake");
  clearTimeout(sleep);
  sleep = setTimeout(() => frame.classList.remove("awake"), awakeTime);
}

/** @param {1 | -1} step */
function zap(step) {
  const list = channels().filter((service) => service.state !== "encrypted" || service.id === player.wanted);
  const index = list.findIndex((service) => service.id === player.wanted);
  const next = list.at((index < 0 ? Math.min(step, 0) : index + step) % list.length);
  if (next) watch(next.id, "replace");
}

function togglePictureInPicture() {
  const change = document.pictureInPictureElement ? document.exitPictureInPicture() : video.requestPictureInPicture();
  change.catch(() => {}); // there is no picture yet
}

/** What the player can be told to do, by the ids of the buttons. */
export const commands = {
  pause: player.togglePause,
  live: player.goLive,
  back: skipBack,
  forward: skipForward,
  restart: fromTheStart,
  record: showRecordOptions,
  full: toggleFullScreen,
  mute: () => player.setMuted(!video.muted),
  "tap-for-sound": () => player.setMuted(false),
  up: () => zap(1),
  down: () => zap(-1),
  pip: togglePictureInPicture,
};

/**
 * @param {HTMLSelectElement} menu
 * @param {string[]} names
 * @param {number} chosen
 */
function offer(menu, names, chosen) {
  /** @type {HTMLElement} */ (menu.parentElement).hidden = names.length < 2;
  render(
    menu,
    names.map((name, i) => h("option", { key: name, selected: i === chosen }, name)),
  );
}

/**
 * @param {string} id
 * @param {string} symbol
 * @param {string} label
 */
function relabel(id, symbol, label) {
  render(byId(id), icon(symbol));
  if (byId(id).ariaLabel !== label) byId(id).ariaLabel = label;
}

/** @param {Curtain | undefined} curtain */
function showCurtain(curtain) {
  frame.classList.toggle("idle", curtain !== undefined);
  byId("curtain").classList.toggle("sheer", curtain?.isSheer === true);
  render(
    byId("curtain"),
    curtain && [
      icon(curtain.symbol),
      h("strong", {}, curtain.title),
      curtain.text && h("p", {}, curtain.text),
      curtain.button &&
        h("button", { class: "primary", click: player.resume }, icon("play"), h("span", {}, curtain.button)),
    ],
  );

  const { phase, since } = player.state;
  const isHeldUp = phase === "waiting" && performance.now() - since > systemPlayerPatience;
  if (isHeldUp || phase === "stopped" || phase === "retrying") leaveSystemPlayer();
}

function show() {
  const { curtain, remark, edge, isPaused, offersSound } = player.display();
  const { service } = player;
  showCurtain(curtain);
  render(byId("remark"), remark);
  frame.classList.toggle("paused", isPaused && video.readyState > video.HAVE_NOTHING);
  frame.classList.toggle("unchosen", !player.wanted);
  for (const id of ["up", "down"]) byId(id).hidden = channels().length === 0;
  byId("tap-for-sound").hidden = !offersSound;

  relabel("pause", isPaused ? "play" : "pause", isPaused ? "Play" : "Pause");
  relabel("mute", video.muted ? "muted" : "sound", video.muted ? "Unmute" : "Mute");
  relabel("full", "full", document.fullscreenElement ? "Leave full screen" : "Full screen");
  byId("live").hidden = edge === "none";
  byId("live").classList.toggle("behind", edge === "behind");
  render(byId("live"), edge === "behind" ? "Back to live" : "Live");
  const isChannel = service !== undefined && !isRecording(service.id);
  byId("record").hidden = !isChannel || ["encrypted", "unverified", "data-only"].includes(service.state);

  const isActive = (/** @type {{active: boolean}} */ choice) => choice.active;
  const heard = sounds();
  const read = captions();
  offer(audioMenu, namesOf(heard, "Sound"), heard.findIndex(isActive));
  offer(captionMenu, ["Off", ...namesOf(read, "Captions")], read.findIndex(isActive) + 1);
  frame.classList.toggle("captioned", read.some(isActive));
}

/** Tells the style sheet what share of the picture lies above the bar, since CSS cannot divide one length by another. */
function measureBar() {
  const picture = frame.getBoundingClientRect();
  const share = (byId("bar").getBoundingClientRect().top - picture.top) / picture.height;
  if (share > 0) frame.style.setProperty("--share-above-bar", String(Math.min(share, 1)));
}

export function startControls() {
  for (const [id, command] of Object.entries(commands)) byId(id).addEventListener("click", command);
  byId("pip").hidden = !document.pictureInPictureEnabled;
  audioMenu.addEventListener("change", () => chooseSound(sounds()[audioMenu.selectedIndex]));
  captionMenu.addEventListener("change", () => chooseCaptions(captions()[captionMenu.selectedIndex - 1]));
  frame.addEventListener("click", wake);
  frame.addEventListener("input", wake);
  frame.addEventListener("pointermove", (event) => event.pointerType === "mouse" && wake());
  video.addEventListener("loadeddata", () => player.service?.keepScreenClear || wake());
  new ResizeObserver(measureBar).observe(frame);
  player.onStep(show);
  show();
}
