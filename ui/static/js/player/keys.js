// The player's keys.

import { isDialogOpen } from "../dialog.js";
import { isOpen } from "../navigation.js";
import { commands, wake } from "./controls.js";
import { toggleCaptions } from "./selection.js";

/** @type {Record<string, () => unknown>} Letters are in lower case. */
const keys = {
  " ": commands.pause,
  k: commands.pause,
  l: commands.live,
  r: commands.record,
  f: commands.full,
  m: commands.mute,
  c: toggleCaptions,
  ArrowLeft: commands.back,
  ArrowRight: commands.forward,
  Home: commands.restart,
  End: commands.live,
  PageUp: commands.up,
  PageDown: commands.down,
  ChannelUp: commands.up,
  ChannelDown: commands.down,
};

/** @type {EventTarget | null} The control that Tab has led to, until it has been used. Space belongs to that. */
let tabbedTo = null;
let isTabbing = false;

/** @param {KeyboardEvent} event */
function commandOf(event) {
  const isModified = event.ctrlKey || event.metaKey || event.altKey;
  const isTyping = event.target instanceof Element && event.target.closest("input:not(#seek), .alert") !== null;
  const isForControl = event.key === " " && event.target === tabbedTo;
  if (isModified || isTyping || isForControl || isDialogOpen() || !isOpen("watch")) return undefined;

  return keys[event.key.length === 1 ? event.key.toLowerCase() : event.key];
}

/** @param {KeyboardEvent} event */
function onKeyDown(event) {
  isTabbing = event.key === "Tab";
  const command = commandOf(event);
  if (!command) return;

  event.preventDefault();
  // A key that is held would turn its switch on and off.
  if (!event.repeat || event.key.length > 1) command();
  wake();
}

/** @param {FocusEvent} event */
function onFocus({ target }) {
  const takesSpace = target instanceof Element && target.matches("button, select");
  tabbedTo = isTabbing && takesSpace ? target : null;
  isTabbing = false;
}

export function startKeys() {
  addEventListener("keydown", onKeyDown);
  // A button is pressed when Space comes up again.
  addEventListener("keyup", (event) => event.key === " " && commandOf(event) && event.preventDefault());
  addEventListener("focusin", onFocus);
  for (const type of ["click", "change"]) addEventListener(type, () => (tabbedTo = null));
}
