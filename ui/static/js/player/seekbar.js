// The seek bar, with the borders of programmes and the holes of recordings, and the skips.

import { byId, fill, h } from "../dom.js";
import { duration } from "../format.js";
import { current, engine, seek, video } from "./player.js";
import { call, guideOf, onChange } from "../state.js";

/** @import { Airing } from "../types.js" */

const backSeconds = 10;
const forwardSeconds = 30;
const longestPause = 24 * 60 * 60;

const bar = /** @type {HTMLInputElement} */ (byId("seek"));
/** @type {{service: string, starts: number[]}} When a service's programmes began, by this device's clock. */
let programmes = { service: "", starts: [] };
let isDragged = false;

const range = () => engine?.range() ?? { start: 0, end: 0 };

export const skipBack = () => seek(video.currentTime - backSeconds);

export const skipForward = () => seek(video.currentTime + forwardSeconds);

/** Returns where programmes begin within what is held. */
function borders() {
  if (current()?.recording) return [0];
  if (programmes.service !== current()?.id) return [];

  const { start, end } = range();
  const zero = engine?.startDate()?.getTime() || Date.now() - end * 1000;
  return programmes.starts.map((at) => (at - zero) / 1000).filter((time) => time >= start && time <= end);
}

/** Returns where the programme that is shown began, if that is held. */
const programmeStart = () => borders().findLast((time) => time <= video.currentTime);

export function fromTheStart() {
  const start = programmeStart();
  if (start !== undefined) seek(start);
}

async function fetchProgrammes() {
  const channel = guideOf(current()?.id ?? "");
  if (!channel) return;

  // A capture's guide goes by the capture's clock.
  const to = Math.ceil(Date.parse(channel.time) / 1000);
  const lead = Date.now() - Date.parse(channel.time);
  const query = `service=${channel.service}&from=${to - longestPause}&to=${to + 60}`;
  /** @type {Airing[]} */
  const airings = await call(`guide?${query}`).catch(() => []);
  const isSameClock = Math.abs(lead) < 60_000;
  const starts = airings.map((airing) => Date.parse(airing.start) + (isSameClock ? 0 : lead));
  programmes = { service: channel.service, starts };
}

/**
 * @param {number} time
 * @param {string} [kind]
 */
function mark(time, kind) {
  const { start, end } = range();
  const element = h("i", { class: kind });
  element.style.left = `${(100 * (time - start)) / (end - start)}%`;
  return element;
}

function show() {
  const { start, end } = range();
  const recording = current()?.recording;
  // Chromium's own HLS player cannot seek in a live playlist.
  for (const id of ["timeline", "back", "forward"]) byId(id).hidden = end <= start;
  if (!isDragged) {
    bar.min = String(start);
    bar.max = String(end);
    bar.valueAsNumber = video.currentTime;
  }

  const time = bar.valueAsNumber;
  const text = recording ? `${duration(time)} / ${duration(end)}` : `−${duration(end - time)}`;
  byId("place").textContent = text;
  bar.ariaValueText = recording ? text : `${duration(end - time)} behind live`;
  byId("restart").hidden = programmeStart() === undefined;
  const marks = recording ? recording.holes?.map(({ at }) => mark(at, "hole")) : borders().map((at) => mark(at));
  fill(byId("borders"), ...(marks ?? []));
}

export function startSeekBar() {
  bar.addEventListener("input", () => {
    isDragged = true;
    show();
  });
  bar.addEventListener("change", () => {
    isDragged = false;
    seek(bar.valueAsNumber);
  });
  for (const type of ["timeupdate", "seeking"]) video.addEventListener(type, show);
  // The live edge moves on during a pause.
  setInterval(() => video.paused && show(), 1000);
  video.addEventListener("loadeddata", fetchProgrammes);
  onChange((topics) => topics.includes("guide") && void fetchProgrammes());
}
