// What the device's lock screen and media keys are told of the player.

import { channelName, title } from "../format.js";
import { guideOf, onChange } from "../state.js";
import { player, video } from "./player.js";
import { shownProgramme } from "./programme.js";
import { skipBack, skipForward } from "./seekbar.js";

function describe() {
  const { service } = player;
  if (!service) {
    navigator.mediaSession.metadata = null;
    return;
  }

  const programme = shownProgramme();
  const name = programme ? title(programme) : service.name;
  const artist = service.recording?.channel ?? channelName(service);
  const shown = navigator.mediaSession.metadata;
  if (shown?.title === name && shown.artist === artist) return;

  const artwork = [{ src: programme?.image ?? guideOf(service.id)?.logo ?? "icon-512.png" }];
  navigator.mediaSession.metadata = new MediaMetadata({ title: name, artist, artwork });
}

function tellPosition() {
  const { start, end, time } = player.picture();
  const duration = end - start;
  const position = Math.min(Math.max(time - start, 0), duration);
  if (duration > 0) navigator.mediaSession.setPositionState({ duration, position });
}

export function startSession() {
  if (!("mediaSession" in navigator)) return;

  const session = navigator.mediaSession;
  session.setActionHandler("play", player.resume);
  session.setActionHandler("pause", player.pause);
  session.setActionHandler("seekbackward", skipBack);
  session.setActionHandler("seekforward", skipForward);
  session.setActionHandler("seekto", ({ seekTime = 0 }) => player.seek(player.picture().start + seekTime));
  onChange(describe);
  for (const type of ["playing", "pause", "seeked", "progress"]) video.addEventListener(type, tellPosition);
}
