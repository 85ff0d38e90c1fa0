// Full screen. The whole page takes it, and hides all but the player, so that alerts and dialogs still show there.

import { video } from "./player.js";

/** @typedef {{webkitDisplayingFullscreen?: boolean, webkitEnterFullscreen?: () => void, webkitExitFullscreen?: () => void}} AppleVideo */

const appleVideo = () => /** @type {AppleVideo} */ (video);

export function toggleFullScreen() {
  if (document.fullscreenElement) void document.exitFullscreen();
  else if (document.fullscreenEnabled) document.documentElement.requestFullscreen().catch(() => {});
  else appleVideo().webkitEnterFullscreen?.();
}

/** Leaves a full screen that shows the video alone, as an iPhone's does. A page cannot draw over that. */
export function leaveSystemPlayer() {
  if (appleVideo().webkitDisplayingFullscreen) appleVideo().webkitExitFullscreen?.();

  const element = document.fullscreenElement;
  if (element && element !== document.documentElement) void document.exitFullscreen();
}
