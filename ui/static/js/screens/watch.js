// The channel list, and what is said about the channel that plays.

import { showApp, startApps } from "../apps/app.js";
import { startControls } from "../player/controls.js";
import { byId, h, icon, logo, refresh } from "../dom.js";
import { channelName, span, tags, time, title } from "../format.js";
import { current, follow, play, video } from "../player/player.js";
import { rememberPlace } from "../player/playback.js";
import { startRemote } from "../apps/remote.js";
import { startSeekBar } from "../player/seekbar.js";
import { startSession } from "../player/session.js";
import { showSetup } from "./setup.js";
import { channels, guideOf, onChange } from "../state.js";

/** @import { Channel, Service } from "../types.js" */

/** @type {Record<string, string>} */
const labels = {
  encrypted: "Encrypted",
  silent: "No signal",
  ended: "Ended",
  broadband: "Internet",
  "data-only": "App",
  "no-mpd": "Unavailable",
  unsupported: "Unavailable",
  unverified: "Not verified",
};

/** @type {Record<string, string>} */
const sourceLabels = { simulcast: "Simulcast", atsc1: "ATSC 1.0" };

let tuned = "";

/** @param {Channel} channel */
function progress({ now, time: at }) {
  if (!now) return undefined;
  const minutes = (/** @type {string} */ until) => Math.round((Date.parse(until) - Date.parse(now.start)) / 60_000);
  return h("progress", { value: minutes(at), max: minutes(now.end), "aria-hidden": true });
}

/** @param {Service} service */
function row(service) {
  const guide = guideOf(service.id);
  const label = labels[service.state] ?? sourceLabels[service.source ?? ""];
  return h(
    "li",
    {},
    h(
      "button",
      {
        class: "channel",
        "data-service": service.id,
        "aria-current": service.id === tuned,
        click: () => (location.hash = `watch/${service.id}`),
      },
      logo({ ...service, logo: guide?.logo }),
      h(
        "span",
        { class: "lines" },
        h(
          "span",
          { class: "name" },
          h("span", { class: "clip" }, channelName(service)),
          label && h("span", { class: "tag" }, service.state === "encrypted" && icon("lock"), label),
        ),
        guide?.now
          ? h("strong", { class: "clip" }, title(guide.now))
          : h("span", { class: "clip" }, "No programme information"),
        guide && progress(guide),
        guide?.next && h("small", { class: "clip" }, `${time(guide.next.start)} ${title(guide.next)}`),
      ),
    ),
  );
}

function showProgramme() {
  const service = current();
  const guide = service && guideOf(service.id);
  const now = guide?.now;
  const about = service?.recording ?? now;
  document.title = service ? `${channelName(service)} · atsc3gw` : "atsc3gw";
  refresh(
    byId("showing"),
    service &&
      h(
        "header",
        {},
        logo({ ...service, logo: guide?.logo }),
        h(
          "div",
          {},
          h("h2", { class: "clip" }, now ? title(now) : channelName(service)),
          about && h("small", {}, `${service.recording?.channel ?? channelName(service)} · ${span(about)}`),
        ),
      ),
    service?.sourceNote && h("p", { class: "muted" }, service.sourceNote),
    about?.description && h("p", {}, about.description),
    now && tags(now),
  );
}

export function startWatch() {
  startApps();
  startRemote();
  startControls();
  startSeekBar();
  startSession();
  video.addEventListener("timeupdate", () => rememberPlace(current()?.recording, video));
  onChange(() => {
    const named = /^#watch\/(.+)/.exec(location.hash)?.[1] ?? tuned;
    if (named === tuned) follow();
    else play((tuned = named));
    refresh(byId("channels"), ...channels().map(row));
    showProgramme();
    showApp(tuned);
    void showSetup();
  });
}
