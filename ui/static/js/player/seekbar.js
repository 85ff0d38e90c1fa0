// The seek bar, with the borders of programmes and the holes of recordings, and the skips.

import { byId, h, render } from "../dom.js";
import { duration } from "../format.js";
import { earlierBy } from "./holes.js";
import { engine, player, video } from "./player.js";
import { programmeStarts } from "./programme.js";

const backSeconds = 10;
const forwardSeconds = 30;

const bar = /** @type {HTMLInputElement} */ (byId("seek"));
let isDragged = false;

export const skipBack = () => player.seek(earlierBy(video.currentTime, backSeconds, engine?.stretches() ?? []));

export const skipForward = () => player.seek(video.currentTime + forwardSeconds);

/** Returns where the programme that is shown began, if that is held. */
const programmeStart = () => programmeStarts().findLast((time) => time <= video.currentTime);

export function fromTheStart() {
  const start = programmeStart();
  if (start !== undefined) player.seek(start);
}

function show() {
  const { start, end } = player.picture();
  const { recording } = player.service ?? {};
  // Chromium's own HLS player cannot seek in a live playlist.
  const canSeek = end > start && (player.isLoaded || player.state.phase === "lent");
  byId("player").classList.toggle("cannot-seek", !canSeek);
  byId("restart").hidden = !canSeek || programmeStart() === undefined;
  if (!canSeek) return;

  if (!isDragged) {
    bar.min = String(start);
    bar.max = String(end);
    bar.valueAsNumber = video.currentTime;
  }

  const time = bar.valueAsNumber;
  const isLive = !recording && player.service?.state !== "ended";
  const text = isLive ? `−${duration(end - time)}` : `${duration(time)} / ${duration(end)}`;
  render(byId("place"), text);
  bar.ariaValueText = isLive ? `${duration(end - time)} behind live` : text;

  const marks = recording ? (recording.holes ?? []).map(({ at }) => at) : programmeStarts();
  const leftOf = (/** @type {number} */ at) => `${(100 * (at - start)) / (end - start)}%`;
  render(
    byId("borders"),
    marks.map((at) => h("i", { class: recording && "hole", style: { left: leftOf(at) } })),
  );
}

function endDrag() {
  isDragged = false;
}

export function startSeekBar() {
  bar.addEventListener("pointerdown", () => (isDragged = true));
  bar.addEventListener("input", () => {
    isDragged = true;
    show();
  });
  bar.addEventListener("change", () => {
    endDrag();
    player.seek(bar.valueAsNumber);
  });

  // A drag that ends where it began brings no change. One that does bring a change has had it by the next task.
  for (const type of ["mouseup", "touchend", "touchcancel", "keyup", "blur"]) {
    addEventListener(type, () => setTimeout(endDrag));
  }
  player.onStep(show);
}
