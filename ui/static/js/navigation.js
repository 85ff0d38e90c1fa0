// Which screen is open. The address names it, and on the Watch screen also what plays.

import { byId } from "./dom.js";
import { player } from "./player/player.js";
import { changed } from "./state.js";

const screens = ["watch", "guide", "recordings", "status", "settings"];

let openScreen = "";

/** Returns the screen that the address names, and what follows that: a channel's id or a recording's. */
export function parseAddress() {
  const [name, ...rest] = location.hash.slice(1).split("/");
  return screens.includes(name) ? { screen: name, subject: rest.join("/") } : { screen: "watch", subject: "" };
}

/** @param {string} screen */
export const isOpen = (screen) => screen === openScreen;

/** @param {string} screen */
function showScreen(screen) {
  const isFirst = openScreen === "";
  openScreen = screen;
  for (const name of screens) {
    byId(name).hidden = name !== screen;
    const link = /** @type {HTMLElement} */ (document.querySelector(`nav [href="#${name}"]`));
    link.ariaCurrent = name === screen ? "page" : null;
  }

  if (screen !== "watch" && document.fullscreenElement) void document.exitFullscreen();
  byId("main").scrollTo(0, 0);
  // The keys that scroll, and a screen reader, then go on in the new screen.
  if (!isFirst) byId("main").focus({ preventScroll: true });
  changed("screen");
}

function followAddress() {
  const { screen, subject } = parseAddress();
  if (screen !== "watch") player.leave();
  else if (subject) player.choose(subject);
  else if (player.wanted) history.replaceState(null, "", `#watch/${player.wanted}`);

  if (screen !== openScreen) showScreen(screen);
}

/**
 * Plays a channel at once. A link would do so only after an event, by when a browser may no longer allow sound.
 * @param {string} id
 * @param {"push" | "replace"} [entry] what becomes of the history
 */
export function watch(id, entry = "push") {
  const address = `#watch/${id}`;
  if (entry === "push" && location.hash !== address) history.pushState(null, "", address);
  else history.replaceState(history.state, "", address);

  followAddress();
  byId("player").scrollIntoView({ block: "nearest" });
}

export function startNavigation() {
  const { screen, subject } = parseAddress();
  player.restore(screen === "watch" ? subject : "");
  if (screen === "watch" && player.wanted) {
    // The viewer has asked for nothing, so what was paused stays paused.
    history.replaceState(null, "", `#watch/${player.wanted}`);
    showScreen(screen);
  } else {
    followAddress();
  }
  addEventListener("hashchange", followAddress);
}
