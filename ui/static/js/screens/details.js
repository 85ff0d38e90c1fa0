// A programme's details, from which it can be watched or recorded.

import { byId, fill, h } from "../dom.js";
import { channelName, day, span, tags, title } from "../format.js";
import { call, guideOf, isOn, now, preferences, reload, state } from "../state.js";

/** @import { Airing, Recording, Service } from "../types.js" */

const paddingMinutes = [0, 1, 2, 5, 15, 30, 60];

const dialog = /** @type {HTMLDialogElement} */ (byId("details"));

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
  const options = paddingMinutes.map((minutes) =>
    h("option", { value: minutes * 60 }, minutes ? `${minutes} min` : "No"),
  );
  const select = h("select", {}, ...options);
  select.addEventListener("change", () => preferences.set(name, select.value));
  select.value = preferences.get(name) || "0";
  return h("label", {}, label, select);
}

/** @param {Recording} recording */
const confirmation = (recording) => [
  h("p", { role: "status" }, "This programme is in your ", recordingsLink(), "."),
  recording.clash && h("p", { class: "notice", role: "alert" }, recording.clash),
];

const recordingsLink = () => h("a", { href: "#recordings", click: () => dialog.close() }, "recordings");

/** @param {Airing} airing */
function recordOptions(airing) {
  const options = h("div", { class: "record-options" });
  const existing = recordingOf(airing);
  if (existing) return fill(options, ...confirmation(existing));

  const result = h("output", { class: "bad", "aria-live": "polite" });
  /** @param {boolean} series */
  async function record(series) {
    try {
      const recording = await call("recordings", "POST", {
        service: airing.service,
        contentId: airing.contentId,
        start: airing.start,
        paddingBefore: Number(preferences.get("paddingBefore")),
        paddingAfter: Number(preferences.get("paddingAfter")),
        series,
      });
      fill(options, ...confirmation(recording));
      reload("recordings", "series");
    } catch (error) {
      result.textContent = /** @type {Error} */ (error).message;
    }
  }

  return fill(
    options,
    h(
      "div",
      { class: "padding" },
      paddingChoice("paddingBefore", "Start early"),
      paddingChoice("paddingAfter", "End late"),
    ),
    h(
      "p",
      { class: "actions" },
      h("button", { click: () => record(false) }, "Record"),
      airing.title && h("button", { click: () => record(true) }, "Record the series"),
      result,
    ),
  );
}

/** @param {Airing} airing */
export function showDetails(airing) {
  const channel = guideOf(airing.channelId);
  const isElsewhere = location.hash !== `#watch/${airing.service}`;
  const watchNow = { class: "button primary", href: `#watch/${airing.service}`, click: () => dialog.close() };
  fill(
    dialog,
    h(
      "article",
      {},
      airing.image && h("img", { src: airing.image, alt: "" }),
      h("h2", { id: "details-title" }, title(airing)),
      h("small", {}, `${channel ? channelName(channel) : airing.channel} · ${day(airing.start)} ${span(airing)}`),
      tags(airing),
      h("p", {}, airing.description),
      airing.service && Date.parse(airing.end) > now() && recordOptions(airing),
      h(
        "p",
        { class: "actions" },
        airing.service && isOn(airing) && isElsewhere && h("a", watchNow, "Watch now"),
        h("button", { click: () => dialog.close() }, "Close"),
      ),
    ),
  );
  dialog.showModal();
}

/**
 * Offers to record what is on a service. Without a guide, that goes by time.
 * @param {Service | undefined} service
 */
export function showRecordOptions(service) {
  if (!service || service.recording) return;

  const airing = guideOf(service.id)?.now;
  if (airing) showDetails(airing);
  else location.hash = `recordings/${service.id}`;
}
