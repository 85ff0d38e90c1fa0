// The guide's grid: a row for each channel, with its programmes along the time.

import { h } from "../dom.js";
import { channelName, date, span, time, title } from "../format.js";
import { channels, isOn, now, state } from "../state.js";
import { logo } from "../widgets.js";
import { recordingOf, showDetails } from "./details.js";

/** @import { Airing, Channel } from "../types.js" */

export const halfHour = 30 * 60_000;
const columns = 8;
/** How much time the grid covers. A narrow screen shows a part of that, and scrolls. */
export const gridLength = columns * halfHour;

/**
 * @param {Airing} airing
 * @param {number} from
 */
function slot(airing, from) {
  const percentAt = (/** @type {string} */ at) => Math.min(Math.max((Date.parse(at) - from) / gridLength, 0), 1) * 100;
  const left = percentAt(airing.start);
  const width = percentAt(airing.end) - left;
  const mark = recordingOf(airing) && h("span", { class: "bad", role: "img", "aria-label": "Recorded" }, "● ");
  return h(
    "button",
    {
      key: airing.start,
      class: isOn(airing) ? "slot on" : "slot",
      style: { left: `${left}%`, width: `calc(${width}% - 4px)` },
      click: () => showDetails(airing),
    },
    h("span", {}, h("span", { class: "clip" }, mark, title(airing)), h("small", { class: "clip" }, span(airing))),
  );
}

/**
 * @param {number} from
 * @param {number} leftEdge
 */
function hours(from, leftEdge) {
  const starts = Array.from({ length: columns }, (_, i) => from + i * halfHour);
  const isNewDay = (/** @type {number} */ at) => at > from && date(at) !== date(at - halfHour);
  const labels = starts.map((at) => h("span", {}, isNewDay(at) ? date(at) : time(at)));
  return h(
    "div",
    { class: "row hours" },
    h("div", { class: "head" }, date(leftEdge)),
    h("div", { class: "lane" }, labels),
  );
}

/**
 * @param {Channel} channel
 * @param {Airing[]} airings
 * @param {number} from
 */
function row(channel, airings, from) {
  return h(
    "div",
    { key: channel.channelId, class: "row", role: "group", "aria-label": channelName(channel) },
    h("div", { class: "head" }, logo(channel), channel.channel),
    h(
      "div",
      { class: "lane" },
      airings.map((airing) => slot(airing, from)),
    ),
  );
}

/**
 * @param {Airing[]} airings
 * @param {number} from
 * @param {number} leftEdge the first time that is in view
 */
export function timetable(airings, from, leftEdge) {
  /** @type {Map<string, Airing[]>} */
  const byChannel = new Map(channels().map(({ id }) => [id, []]));
  for (const airing of airings) byChannel.set(airing.channelId, [...(byChannel.get(airing.channelId) ?? []), airing]);

  const listed = state.guide.filter(({ channelId }) => byChannel.has(channelId));
  const share = (now() - from) / gridLength;
  const needle = { class: "needle", style: { left: `calc(var(--head) + (100% - var(--head)) * ${share.toFixed(4)})` } };
  return h(
    "div",
    { key: "timetable", class: "timetable", role: "group", "aria-label": "Programmes", tabindex: 0 },
    h(
      "div",
      { class: "sheet" },
      hours(from, leftEdge),
      listed.map((channel) => row(channel, byChannel.get(channel.channelId) ?? [], from)),
      share >= 0 && share < 1 && h("div", needle),
    ),
  );
}

/**
 * Returns which part of the grid is in view, in milliseconds from its beginning.
 * @param {Element} parent
 */
export function partInView(parent) {
  const scroller = parent.querySelector(".timetable");
  const lane = parent.querySelector(".lane");
  if (!scroller || !lane?.clientWidth) return { start: 0, length: gridLength };

  const perPixel = gridLength / lane.clientWidth;
  const headWidth = scroller.scrollWidth - lane.clientWidth;
  return { start: scroller.scrollLeft * perPixel, length: (scroller.clientWidth - headWidth) * perPixel };
}
