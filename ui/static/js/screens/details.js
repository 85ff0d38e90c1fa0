// A programme's details, from which it can be watched or recorded.

import { actionButton, forgetOutcome, outcome } from "../actions.js";
import { call } from "../api.js";
import { closeDialog, openDialog } from "../dialog.js";
import { h } from "../dom.js";
import { channelName, date, span, title } from "../format.js";
import { isOpen, watch } from "../navigation.js";
import { isRecording } from "../player/playback.js";
import { player } from "../player/player.js";
import { shownProgramme } from "../player/programme.js";
import { guideOf, isOn, now, state } from "../state.js";
import { preferences } from "../storage.js";
import { reload } from "../sync.js";
import { tags } from "../widgets.js";

/** @import { Airing, Recording } from "../types.js" */

/** @type {Record<string, string[]>} The words around the link to the recordings. */
const stages = {
  scheduled: ["This programme is in your ", ", and will be recorded."],
  recording: ["This programme is in your ", ", and is being recorded now."],
  done: ["Its recording has ended, and nothing more of it is being recorded. What there is, is in your ", "."],
};

const paddingMinutes = [0, 1, 2, 5, 15, 30, 60];

/** @param {Airing} airing */
export const recordingOf = (airing) =>
  state.recordings.find(
    ({ service, start, state: stage }) =>
      service === airing.service && Date.parse(start) === Date.parse(airing.start) && stage !== "failed",
  );

/**
 * @param {string} name of the preference that holds the last choice
 * @param {string} label
 */
function paddingChoice(name, label) {
  const chosen = Number(preferences.get(name));
  const options = paddingMinutes.map((minutes) =>
    h("option", { value: minutes * 60, selected: minutes * 60 === chosen }, minutes ? `${minutes} min` : "No"),
  );
  return h("label", {}, label, h("select", { change: ({ target }) => preferences.set(name, target.value) }, options));
}

/** @param {Recording} recording */
function confirmation(recording) {
  /** @param {Event} event */
  async function showRecordings(event) {
    event.preventDefault();
    await closeDialog();
    location.hash = "recordings";
  }

  const [before, after] = stages[recording.finishing ? "done" : recording.state];
  const link = h("a", { href: "#recordings", click: showRecordings }, "recordings");
  return [
    h("p", { key: "confirmation", role: "status" }, before, link, after),
    recording.clash && h("p", { key: "clash", class: "notice", role: "alert" }, recording.clash),
  ];
}

/**
 * @param {Airing} airing
 * @param {boolean} series
 */
async function record(airing, series) {
  await call("recordings", "POST", {
    service: airing.service,
    contentId: airing.contentId,
    start: airing.start,
    paddingBefore: Number(preferences.get("paddingBefore")),
    paddingAfter: Number(preferences.get("paddingAfter")),
    series,
  });
  await reload("recordings", "series");
}

/** @param {Airing} airing */
function recordOptions(airing) {
  const existing = recordingOf(airing);
  if (existing) return confirmation(existing);

  return [
    h(
      "div",
      { class: "padding" },
      paddingChoice("paddingBefore", "Start early"),
      paddingChoice("paddingAfter", "End late"),
    ),
    h(
      "p",
      { class: "actions" },
      actionButton("record", "Record", () => record(airing, false)),
      airing.title && actionButton("record series", "Record the series", () => record(airing, true)),
      outcome("record"),
      outcome("record series"),
    ),
  ];
}

/**
 * @param {Airing} airing
 * @param {boolean} isHeld whether the gateway has some of it although it is over
 */
function details(airing, isHeld) {
  const channel = guideOf(airing.channelId);
  const isOnScreen = isOpen("watch") && player.wanted === airing.service;
  const canRecord = airing.service !== "" && (isHeld || Date.parse(airing.end) > now());

  async function watchNow() {
    await closeDialog();
    watch(airing.service);
    if (player.state.place) player.goLive();
  }

  return h(
    "article",
    {},
    h("h2", { id: "dialog-title" }, title(airing)),
    h("small", {}, `${channel ? channelName(channel) : airing.channel} · ${date(airing.start)}, ${span(airing)}`),
    airing.image && h("img", { src: airing.image, alt: "" }),
    tags(airing),
    h("p", {}, airing.description),
    canRecord && h("div", { class: "record-options" }, recordOptions(airing)),
    h(
      "p",
      { class: "actions" },
      airing.service && isOn(airing) && !isOnScreen && h("button", { class: "primary", click: watchNow }, "Watch now"),
      h("button", { click: closeDialog }, "Close"),
    ),
  );
}

/**
 * @param {Airing} airing
 * @param {boolean} [isHeld]
 */
export function showDetails(airing, isHeld = false) {
  forgetOutcome("record");
  forgetOutcome("record series");
  openDialog(() => details(airing, isHeld));
}

/** Offers to record the programme that is on the screen. Without a guide, that goes by time. */
export function showRecordOptions() {
  const { service } = player;
  if (!service || isRecording(service.id)) return;

  const airing = shownProgramme();
  if (airing) showDetails(airing, true);
  else location.hash = `recordings/${service.id}`;
}
