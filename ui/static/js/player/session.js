// What is told of the player to others: to the device's lock screen and media keys, and to the gateway.

import { channelName, title } from "../format.js";
import { current, engine, pause, resume, seek, video } from "./player.js";
import { skipBack, skipForward } from "./seekbar.js";
import { guideOf, onChange } from "../state.js";

/** @type {EventSource | undefined} */
let hold;

/** Keeps the tuner, and so the pause, while a paused player asks for nothing. */
function holdWhilePaused() {
  const url = video.paused && video.played.length > 0 ? current()?.urls.hold : undefined;
  if (url === hold?.url && hold?.readyState !== EventSource.CLOSED) return;

  hold?.close();
  hold = url ? new EventSource(url) : undefined;
}

function describe() {
  const service = current();
  if (!service) {
    navigator.mediaSession.metadata = null;
    return;
  }

  const guide = guideOf(service.id);
  const name = guide?.now ? title(guide.now) : service.name;
  const artist = service.recording?.channel ?? channelName(service);
  const shown = navigator.mediaSession.metadata;
  if (shown?.title === name && shown.artist === artist) return;

  const artwork = [{ src: guide?.now?.image ?? guide?.logo ?? "icon-512.png" }];
  navigator.mediaSession.metadata = new MediaMetadata({ title: name, artist, artwork });
}

function tellPosition() {
  const { start, end } = engine?.range() ?? { start: 0, end: 0 };
  const duration = end - start;
  const position = Math.min(Math.max(video.currentTime - start, 0), duration);
  if (duration > 0) navigator.mediaSession.setPositionState({ duration, position });
}

export function startSession() {
  for (const type of ["play", "pause", "emptied"]) video.addEventListener(type, holdWhilePaused);
  onChange(holdWhilePaused);
  if (!("mediaSession" in navigator)) return;

  const session = navigator.mediaSession;
  session.setActionHandler("play", resume);
  session.setActionHandler("pause", pause);
  session.setActionHandler("seekbackward", skipBack);
  session.setActionHandler("seekforward", skipForward);
  session.setActionHandler("seekto", ({ seekTime = 0 }) => seek((engine?.range().start ?? 0) + seekTime));
  onChange(describe);
  for (const type of ["playing", "pause", "seeked", "progress"]) video.addEventListener(type, tellPosition);
}
