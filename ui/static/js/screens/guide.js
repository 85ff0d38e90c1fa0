// The Guide screen: which time or search it shows, and the fetching of that.

import { call, explain } from "../api.js";
import { byId, h, render } from "../dom.js";
import { date } from "../format.js";
import { isOpen } from "../navigation.js";
import { now, onChange } from "../state.js";
import { explanation } from "../widgets.js";
import { results, searchQuery } from "./search.js";
import { gridLength, halfHour, partInView, timetable } from "./timetable.js";

/** @import { Airing } from "../types.js" */

const typingPause = 150;
// The gateway keeps three days of the past, and stations send up to two weeks ahead.
const [firstDay, lastDay] = [-3, 14];

const search = /** @type {HTMLInputElement} */ (byId("search"));
const dayMenu = /** @type {HTMLSelectElement} */ (byId("day"));

/** @type {number | undefined} Where the grid begins, or undefined while it follows the present. */
let chosenStart;
/** @type {{words: string, from: number, airings: Airing[], problem?: string} | undefined} */
let shown;
let requests = 0;

/** @param {number} at */
const roundDown = (at) => Math.floor(at / halfHour) * halfHour;

const gridStart = () => chosenStart ?? roundDown(now());

/** The grid may have been scrolled into the next day. */
const leftEdge = () => gridStart() + roundDown(partInView(byId("grid")).start + halfHour / 2);

/**
 * Returns the grid's time of day on a day that lies some days from today. A day is not always 24 hours long.
 * @param {number} days
 */
function sameTimeOn(days) {
  const start = new Date(leftEdge());
  const day = new Date(now());
  day.setDate(day.getDate() + days);
  return day.setHours(start.getHours(), start.getMinutes(), 0, 0);
}

function dayOptions() {
  const days = Array.from({ length: lastDay - firstDay + 1 }, (_, i) => sameTimeOn(firstDay + i));
  const shownDate = date(leftEdge());
  const starts = days.some((at) => date(at) === shownDate) ? days : [...days, leftEdge()];
  return starts.map((at) => {
    const name = date(at) === date(now()) ? "Today" : date(at);
    return h("option", { key: date(at), value: at, selected: date(at) === shownDate }, name);
  });
}

function content() {
  if (!shown) return undefined;
  if (shown.problem) return explanation("warning", "The guide cannot be shown", shown.problem);
  if (shown.words) return results(shown.words, shown.airings);
  if (shown.airings.length > 0) return timetable(shown.airings, shown.from, leftEdge());

  const reason = "Stations send their guide slowly, and some send none. It appears here as it arrives.";
  return explanation("guide", "No guide for this time", reason);
}

function show() {
  render(dayMenu, dayOptions());
  render(byId("grid"), content());
}

function followScroll() {
  const chosenDay = Number(dayMenu.value);
  if (date(chosenDay) !== date(leftEdge())) show();
}

async function fetchAndShow() {
  const request = ++requests;
  const words = search.value.trim();
  const from = gridStart();
  const query = words ? searchQuery(words) : `from=${from / 1000}&to=${(from + gridLength) / 1000}`;
  const answer = await call(`guide?${query}`).then(
    (airings) => ({ words, from, airings }),
    (error) => ({ words, from, airings: [], problem: explain(error) }),
  );
  if (request !== requests) return;

  // What is in view stays when only its refresh has failed.
  const isSameView = shown?.words === words && shown.from === from;
  if (!(isSameView && "problem" in answer)) shown = answer;
  show();
}

/** @param {number | undefined} start */
function turnTo(start) {
  chosenStart = start === roundDown(now()) ? undefined : start;
  search.value = "";
  byId("grid").firstElementChild?.scrollTo({ left: 0 });
  void fetchAndShow();
}

/**
 * Moves by as many whole half hours as are in view, so that no time is passed over.
 * @param {1 | -1} direction
 */
function turnPage(direction) {
  const { start, length } = partInView(byId("grid"));
  const step = Math.max(halfHour, roundDown(length + halfHour / 100));
  const left = direction > 0 ? roundDown(start) : Math.ceil(start / halfHour) * halfHour;
  turnTo(gridStart() + left + direction * step);
}

export function startGuide() {
  byId("earlier").addEventListener("click", () => turnPage(-1));
  byId("later").addEventListener("click", () => turnPage(1));
  byId("today").addEventListener("click", () => turnTo(undefined));
  dayMenu.addEventListener("change", () => turnTo(Number(dayMenu.value)));

  byId("grid").addEventListener("scroll", followScroll, { capture: true });

  let typing = 0;
  search.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(fetchAndShow, typingPause);
  });

  onChange((topics) => {
    if (!isOpen("guide")) return;

    if (topics.includes("screen") || topics.includes("guide")) void fetchAndShow();
    else if (topics.includes("recordings") || topics.includes("services")) show();
  });
}
