// The remote control of an app: buttons on the screen, and the keyboard.

import { isDialogOpen } from "../dialog.js";
import { byId } from "../dom.js";

/** @typedef {{key: string, code: string, keyCode: number}} Key */

/** @type {Record<string, Key>} The keys by their names in A/344, as televisions send them. */
const remoteKeys = {
  ArrowUp: { key: "ArrowUp", code: "ArrowUp", keyCode: 38 },
  ArrowDown: { key: "ArrowDown", code: "ArrowDown", keyCode: 40 },
  ArrowLeft: { key: "ArrowLeft", code: "ArrowLeft", keyCode: 37 },
  ArrowRight: { key: "ArrowRight", code: "ArrowRight", keyCode: 39 },
  Select: { key: "Enter", code: "Enter", keyCode: 13 },
  Back: { key: "GoBack", code: "GoBack", keyCode: 461 },
};

/** @type {Record<string, string>} */
const keyboardNames = { Enter: "Select", Backspace: "Back", GoBack: "Back", BrowserBack: "Back" };

/** @type {((key: Key) => void) | undefined} */
let send;
/** @type {(() => void) | undefined} */
let closeApp;
/** @type {string[] | undefined} It is undefined until the app first names any. Some never do, and get the remote's. */
let requested;

const granted = () => requested ?? Object.keys(remoteKeys);

function showGranted() {
  for (const button of byId("remote").querySelectorAll("button")) button.disabled = !granted().includes(button.value);
}

/**
 * Gives the remote to an app or, without arguments, takes it away.
 * @param {(key: Key) => void} [receiver]
 * @param {() => void} [close]
 */
export function setRemote(receiver, close) {
  send = receiver;
  closeApp = close;
  requested = undefined;
  byId("remote").hidden = !receiver;
  showGranted();
}

/** @param {string[]} names */
export function requestKeys(names) {
  requested = [...new Set([...(requested ?? []), ...names])];
  showGranted();
}

/** @param {string[]} names */
export function relinquishKeys(names) {
  requested = granted().filter((name) => !names.includes(name));
  showGranted();
}

/**
 * Gives the app a key of the keyboard or the remote if it has that, and reports whether it has.
 * @param {string} pressed
 */
export function pressForApp(pressed) {
  const isDigit = /^\d$/.test(pressed);
  const name = isDigit ? "Numeric" : (keyboardNames[pressed] ?? pressed);
  if (!send || !granted().includes(name)) return false;
  byId("player").classList.remove("awake"); // its controls would cover the app
  send(isDigit ? { key: pressed, code: `Digit${pressed}`, keyCode: pressed.charCodeAt(0) } : remoteKeys[name]);
  return true;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const target = /** @type {Element} */ (event.target);
  const isForControl = target.closest(event.key === "Enter" ? "a, button, input, select" : "input, select");
  if (!send || isForControl || isDialogOpen() || byId("watch").hidden || event.ctrlKey || event.metaKey || event.altKey)
    return;
  if (event.key === "Escape") closeApp?.();
  else if (!pressForApp(event.key)) return;
  event.preventDefault();
  event.stopImmediatePropagation();
}

export function startRemote() {
  const remote = byId("remote");
  const isLow = matchMedia("(max-height: 30rem)");
  // Where the picture fills the screen, the remote has to lie on it.
  const place = () => byId(document.fullscreenElement || isLow.matches ? "player" : "remote-place").append(remote);
  for (const button of remote.querySelectorAll("button")) {
    button.addEventListener("click", (event) => {
      event.stopPropagation(); // or the player would take it for a tap on the picture
      pressForApp(button.value);
    });
  }
  addEventListener("keydown", onKey, true);
  document.addEventListener("fullscreenchange", place);
  isLow.addEventListener("change", place);
  place();
}
