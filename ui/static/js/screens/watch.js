// The channel list, and what is said about the channel that plays.

import { showApp, startApps } from "../apps/app.js";
import { startRemote } from "../apps/remote.js";
import { byId, h, render } from "../dom.js";
import { channelName, span, time, title } from "../format.js";
import { isOpen, watch } from "../navigation.js";
import { startControls } from "../player/controls.js";
import { signalOf, whatIsLacking } from "../player/facts.js";
import { startHold } from "../player/hold.js";
import { startKeys } from "../player/keys.js";
import { isRecording, rememberPlace } from "../player/playback.js";
import { engine, player, startPlayer } from "../player/player.js";
import { shownProgramme, startProgramme } from "../player/programme.js";
import { startSeekBar } from "../player/seekbar.js";
import { startSelection } from "../player/selection.js";
import { startSession } from "../player/session.js";
import { channels, guideOf, onChange } from "../state.js";
import { icon, logo, tags } from "../widgets.js";
import { startSetup } from "./setup.js";

/** @import { Channel, Service } from "../types.js" */

/** @type {Record<string, string>} */
const stateLabels = {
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
const signalLabels = { weak: "Weak signal", ruined: "Too weak" };

/** @type {Record<string, string>} */
const sourceLabels = { simulcast: "Simulcast", atsc1: "ATSC 1.0" };

/** @param {Channel} channel */
function progress({ now, time: at }) {
  if (!now) return undefined;
  const minutes = (/** @type {string} */ until) => Math.round((Date.parse(until) - Date.parse(now.start)) / 60_000);
  return h("progress", { value: minutes(at), max: minutes(now.end), "aria-hidden": true });
}

/** @param {Service} service */
function row(service) {
  const guide = guideOf(service.id);
  const label = stateLabels[service.state] ?? signalLabels[signalOf(service.id)] ?? sourceLabels[service.source ?? ""];
  return h(
    "li",
    { key: service.id },
    h(
      "button",
      {
        class: "channel",
        "data-service": service.id,
        "aria-current": service.id === player.wanted,
        click: () => watch(service.id),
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

/** @param {Service} service */
function programmeDetails(service) {
  const programme = shownProgramme();
  const about = service.recording ?? programme;
  const emblem = isRecording(service.id)
    ? h("span", { class: "logo" }, icon("record"))
    : logo({ ...service, logo: guideOf(service.id)?.logo });
  return [
    h(
      "header",
      {},
      emblem,
      h(
        "div",
        {},
        h("h2", { class: "clip" }, programme ? title(programme) : channelName(service)),
        about && h("small", {}, `${service.recording?.channel ?? channelName(service)} · ${span(about)}`),
      ),
    ),
    service.sourceNote && h("p", { class: "muted" }, service.sourceNote),
    about?.description && h("p", {}, about.description),
    programme && tags(programme),
  ];
}

/** @param {Service} service */
function nameWithProgramme(service) {
  const programme = shownProgramme();
  return programme ? `${channelName(service)} · ${title(programme)}` : channelName(service);
}

/** On the other screens, a bar names what is heard. */
function showPlayingBar() {
  const { service } = player;
  const { isPaused } = player.display();
  const isShown = service !== undefined && !isOpen("watch") && player.state.phase !== "stopped";
  const pauseButton = h(
    "button",
    { "aria-label": isPaused ? "Play" : "Pause", click: player.togglePause },
    icon(isPaused ? "play" : "pause"),
  );

  byId("playing").hidden = !isShown;
  render(
    byId("playing"),
    isShown && [
      h("a", { href: `#watch/${service.id}` }, icon("tv"), h("span", { class: "clip" }, nameWithProgramme(service))),
      // A recording goes on only where it can be seen.
      !service.recording && pauseButton,
      h("button", { "aria-label": "Stop watching", click: () => player.choose("") }, icon("close")),
    ],
  );
}

function show() {
  const { service } = player;
  const lacking = service ? whatIsLacking(service, engine) : "";
  document.title = service ? `${channelName(service)} · atsc3gw` : "atsc3gw";
  render(byId("channels"), channels().map(row));
  render(byId("showing"), service && programmeDetails(service));
  render(byId("on-screen"), service && nameWithProgramme(service));
  render(byId("lacking"), lacking);
  showPlayingBar();
  showApp(player.wanted);
}

function rememberPlaceInRecording() {
  const { place, run } = player.state;
  const recording = player.service?.recording;
  if (recording && place && player.isLoaded && run?.hasMoved) rememberPlace(recording, place);
}

export function startWatch() {
  startApps();
  startRemote();
  startPlayer();
  startSelection();
  startProgramme();
  startControls();
  startKeys();
  startSeekBar();
  startSession();
  startHold();
  startSetup();
  player.onStep(rememberPlaceInRecording);
  onChange(show);
}
