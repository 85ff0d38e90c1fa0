// The Recordings screen: what is running, done and scheduled, the series, and the room that is left.

import { act, actionButton, forgetOutcome, outcome } from "../actions.js";
import { call, explain } from "../api.js";
import { closeDialog, openDialog } from "../dialog.js";
import { byId, h, render } from "../dom.js";
import { channelName, date, duration, length, size, span } from "../format.js";
import { isOpen, parseAddress } from "../navigation.js";
import { forgetPlace, innerHoles, playerID, stoppedAt } from "../player/playback.js";
import { player } from "../player/player.js";
import { channels, now, onChange, state } from "../state.js";
import { reload } from "../sync.js";
import { explanation, icon, meter } from "../widgets.js";

/** @import { View } from "../dom.js" */
/** @import { Recording, Series } from "../types.js" */

const form = /** @type {HTMLFormElement} */ (byId("by-time"));

/** @param {string} name */
const field = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/**
 * @param {string} route
 * @param {string} method
 */
async function change(route, method) {
  try {
    await call(route, method);
  } finally {
    await reload("recordings", "series");
  }
}

/** @param {Recording} recording */
async function remove(recording) {
  if (player.wanted === playerID(recording)) player.choose("");
  await change(`recordings/${recording.id}`, "DELETE");
  forgetPlace(recording);
}

/**
 * The browser's own `confirm` would stop the page, and an alert with it.
 * @param {Recording} recording
 */
function askToDelete(recording) {
  const name = `delete ${recording.id}`;
  async function removeAndClose() {
    await remove(recording);
    await closeDialog();
  }

  forgetOutcome(name);
  openDialog(() =>
    h(
      "article",
      {},
      h("h2", { id: "dialog-title" }, `Delete “${recording.title}”?`),
      h("p", {}, "Its files are deleted too. This cannot be undone."),
      h(
        "p",
        { class: "actions" },
        actionButton(name, "Delete", removeAndClose, { class: "primary" }),
        h("button", { click: closeDialog }, "Keep it"),
        outcome(name),
      ),
    ),
  );
}

/** @param {Recording} recording */
function holesOf(recording) {
  const late = recording.holes?.find(({ at }) => at === 0);
  const holes = innerHoles(recording);
  const missing = holes.reduce((sum, hole) => sum + hole.seconds, 0);
  const places = holes.length === 1 ? "one place" : `${holes.length} places`;
  return [
    late && h("small", {}, `It lacks the first ${length(late.seconds)}.`),
    holes.length > 0 && h("small", { class: "bad" }, `Missing or damaged: ${length(missing)}, in ${places}.`),
  ];
}

/** @param {Recording} recording */
function actions(recording) {
  const { id, title, seconds } = recording;
  const isRunning = recording.state === "recording" && !recording.finishing;
  const playLabel = stoppedAt(recording) ? `Go on at ${duration(stoppedAt(recording))}` : "Play";
  const removeLabel = recording.state === "scheduled" ? "Cancel" : "Delete";
  return h(
    "p",
    { class: "actions" },
    seconds > 0 && h("a", { class: "button primary", href: `#watch/${playerID(recording)}` }, icon("play"), playLabel),
    isRunning && actionButton(`stop ${id}`, "Stop", () => change(`recordings/${id}/stop`, "POST")),
    recording.file && h("a", { class: "button", href: recording.urls.file, download: `${title}.ts` }, "Download"),
    recording.bytes > 0
      ? h("button", { click: () => askToDelete(recording) }, "Delete")
      : actionButton(`cancel ${id}`, removeLabel, () => remove(recording)),
    outcome(`stop ${id}`),
    outcome(`cancel ${id}`),
  );
}

/** @param {Recording} recording */
function recordingCard(recording) {
  const { state: stage, seconds, bytes } = recording;
  const tone = stage === "recording" || stage === "failed" ? "tag bad" : "tag";
  return h(
    "article",
    { key: recording.id, class: "card", "data-recording": recording.id },
    h(
      "header",
      {},
      h("h3", {}, recording.title),
      h("span", { class: tone }, recording.finishing ? "finishing" : stage),
    ),
    h("small", {}, `${recording.channel} · ${date(recording.start)}, ${span(recording)}`),
    seconds > 0 && h("small", {}, `${duration(seconds)} · ${size(bytes)}`),
    holesOf(recording),
    [recording.clash, recording.problem].map((text) => text && h("p", { class: "notice" }, text)),
    actions(recording),
  );
}

/** @param {Series} series */
function seriesCard({ id, title, channel }) {
  const end = actionButton(`end ${id}`, "End the series", () => change(`series/${id}`, "DELETE"));
  return h(
    "article",
    { key: id, class: "card", "data-series": id },
    h("h3", {}, title),
    h("small", {}, `Each new episode on ${channel}`),
    h("p", { class: "actions" }, end, outcome(`end ${id}`)),
  );
}

/**
 * @param {string} title
 * @param {View[]} cards
 */
const group = (title, cards) =>
  cards.length > 0 && h("section", {}, h("h2", {}, title), h("div", { class: "cards" }, cards));

function showLibrary() {
  /** @param {string[]} stages */
  const cardsOf = (...stages) => state.recordings.filter((r) => stages.includes(r.state)).map(recordingCard);
  const isEmpty = state.answered.has("recordings") && state.recordings.length + state.series.length === 0;
  render(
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
  const space = await call("space").catch((error) => ({ problem: explain(error) }));
  const { usedBytes = 0, freeBytes = 0 } = space;
  render(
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
function showForm(isOpened) {
  const usable = channels().filter((service) => service.state !== "encrypted");
  render(
    field("service"),
    usable.map((service) => h("option", { key: service.id, value: service.id }, channelName(service))),
  );
  render(byId("by-time-result"), outcome("by time"));

  const { subject } = parseAddress();
  if (isOpened && usable.some(({ id }) => id === subject)) {
    field("service").value = subject;
    form.scrollIntoView({ block: "nearest" });
  }
}

async function recordByTime() {
  const start = field("start").value ? new Date(field("start").value) : undefined;
  const end = new Date((start?.getTime() ?? now()) + field("minutes").valueAsNumber * 60_000);
  const request = { service: field("service").value, title: field("title").value, start, end };
  const recording = await call("recordings", "POST", request);
  await reload("recordings");
  return recording.clash ?? "It is in the list above.";
}

export function startRecordings() {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void act("by time", recordByTime);
  });
  form.addEventListener("input", () => forgetOutcome("by time"));
  onChange((topics) => {
    if (!isOpen("recordings")) return;

    showLibrary();
    showForm(topics.includes("screen"));
    if (["screen", "recordings", "online"].some((topic) => topics.includes(topic))) void showSpace();
  });
}
