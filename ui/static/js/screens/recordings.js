// The Recordings screen: what is running, done and scheduled, the series, and the room that is left.

import { byId, explanation, h, icon, meter, refresh } from "../dom.js";
import { channelName, date, duration, size, span } from "../format.js";
import { forgetPlace, stoppedAt, watchLink } from "../player/playback.js";
import { call, channels, now, onChange, reload, state } from "../state.js";

/** @import { Recording, Series } from "../types.js" */

const form = /** @type {HTMLFormElement} */ (byId("by-time"));

/** @param {string} name */
const field = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/**
 * @param {string} route
 * @param {string} method
 * @returns {Promise<boolean>} whether it was done
 */
async function change(route, method) {
  const problem = await call(route, method).then(
    () => "",
    (error) => error.message,
  );
  byId("recordings-result").textContent = problem;
  reload("recordings", "series");
  return !problem;
}

/** @param {Recording} recording */
async function remove(recording) {
  if (recording.bytes > 0 && !confirm(`Delete “${recording.title}” and its files?`)) return;
  if (await change(`recordings/${recording.id}`, "DELETE")) forgetPlace(recording.id);
}

/** @param {Recording} recording */
function holesOf({ holes = [] }) {
  if (holes.length === 0) return undefined;

  const missing = holes.reduce((sum, hole) => sum + hole.seconds, 0);
  const places = holes.length === 1 ? "one place" : `${holes.length} places`;
  return h("small", { class: "bad" }, `${duration(missing)} is missing or damaged, in ${places}.`);
}

/** @param {Recording} recording */
function actions(recording) {
  const { id, title, seconds } = recording;
  const isRunning = recording.state === "recording" && !recording.finishing;
  const playLabel = stoppedAt(id) ? `Go on at ${duration(stoppedAt(id))}` : "Play";
  return h(
    "p",
    { class: "actions" },
    seconds > 0 && h("a", { class: "button primary", href: watchLink(recording) }, icon("play"), playLabel),
    isRunning && h("button", { click: () => change(`recordings/${id}/stop`, "POST") }, "Stop"),
    recording.file && h("a", { class: "button", href: recording.urls.file, download: `${title}.ts` }, "Download"),
    h("button", { click: () => remove(recording) }, recording.state === "scheduled" ? "Cancel" : "Delete"),
  );
}

/** @param {Recording} recording */
function recordingCard(recording) {
  const { state: stage, seconds, bytes } = recording;
  const tone = stage === "recording" || stage === "failed" ? "tag bad" : "tag";
  return h(
    "article",
    { class: "card", "data-recording": recording.id },
    h(
      "header",
      {},
      h("h3", {}, recording.title),
      h("span", { class: tone }, recording.finishing ? "finishing" : stage),
    ),
    h("small", {}, `${recording.channel} · ${date(recording.start)}, ${span(recording)}`),
    seconds > 0 && h("small", {}, `${duration(seconds)} · ${size(bytes)}`),
    holesOf(recording),
    ...[recording.clash, recording.problem].map((text) => text && h("p", { class: "notice" }, text)),
    actions(recording),
  );
}

/** @param {Series} series */
function seriesCard({ id, title, channel }) {
  return h(
    "article",
    { class: "card", "data-series": id },
    h("h3", {}, title),
    h("small", {}, `Each new episode on ${channel}`),
    h("p", { class: "actions" }, h("button", { click: () => change(`series/${id}`, "DELETE") }, "End the series")),
  );
}

/**
 * @param {string} title
 * @param {HTMLElement[]} cards
 */
const group = (title, cards) =>
  cards.length > 0 && h("section", {}, h("h2", {}, title), h("div", { class: "cards" }, ...cards));

function showLibrary() {
  /** @param {string[]} stages */
  const cardsOf = (...stages) => state.recordings.filter((r) => stages.includes(r.state)).map(recordingCard);
  const isEmpty = state.recordings.length + state.series.length === 0;
  refresh(
    byId("library"),
    isEmpty && explanation("record", "Nothing is recorded yet", "Choose a programme in the guide, or a time below."),
    group("Recording now", cardsOf("recording")),
    group("Recorded", cardsOf("done", "failed").toReversed()),
    group("Scheduled", cardsOf("scheduled")),
    group("Series", state.series.map(seriesCard)),
  );
}

async function showSpace() {
  /** @type {{folder?: string, usedBytes?: number, freeBytes?: number, problem?: string}} */
  const space = await call("space").catch((error) => ({ problem: error.message }));
  const { usedBytes = 0, freeBytes = 0 } = space;
  refresh(
    byId("space"),
    h("h2", {}, "Space"),
    space.problem
      ? h("p", { class: "notice" }, space.problem)
      : meter(
          `${size(usedBytes)} used, ${size(freeBytes)} free`,
          Math.round((100 * usedBytes) / (usedBytes + freeBytes || 1)),
        ),
    space.folder && h("small", {}, `The files are in ${space.folder}.`),
  );
}

/** @param {boolean} isOpened whether the screen has just been opened, perhaps for a channel */
function offerChannels(isOpened) {
  const select = field("service");
  const chosen = (isOpened && location.hash.split("/")[1]) || select.value;
  const usable = channels().filter((service) => service.state !== "encrypted");
  refresh(select, ...usable.map((service) => h("option", { value: service.id }, channelName(service))));
  if (usable.some(({ id }) => id === chosen)) select.value = chosen;
}

/** @param {SubmitEvent} event */
async function recordByTime(event) {
  event.preventDefault();
  const start = field("start").value ? new Date(field("start").value) : undefined;
  // The guide's time may be half a minute old, but only it knows a capture's clock.
  const present = Math.abs(now() - Date.now()) < 60_000 ? Date.now() : now();
  const end = new Date((start?.getTime() ?? present) + field("minutes").valueAsNumber * 60_000);
  const wish = { service: field("service").value, title: field("title").value, start, end };
  field("result").value = await call("recordings", "POST", wish).then(
    (recording) => recording.clash ?? "It is in the list above.",
    (error) => error.message,
  );
  reload("recordings");
}

export function startRecordings() {
  form.addEventListener("submit", recordByTime);
  onChange((topics) => {
    if (byId("recordings").hidden) return;

    showLibrary();
    offerChannels(topics.includes("screen"));
    if (topics.includes("screen") || topics.includes("recordings")) void showSpace();
  });
}
