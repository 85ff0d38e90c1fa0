// Emergency alerts and notifications. They have a part of the window to themselves, which nothing scrolls or covers.

import { byId, h, render } from "./dom.js";
import { date, enumerate, time } from "./format.js";
import { leaveSystemPlayer } from "./player/fullscreen.js";
import { player } from "./player/player.js";
import { onChange, state } from "./state.js";
import { preferences } from "./storage.js";
import { icon } from "./widgets.js";

/** @import { Alert, AlertMedia, Notice } from "./types.js" */

const highPriority = 3;
const maxDismissals = 200;
const longText = 200;

/** @type {Set<string>} The alerts that have interrupted the viewer, and the spoken ones that have been started. */
const announced = new Set();

/**
 * Names an alert by all that the viewer is told of it. So an update is new although it may keep its id, and two
 * messages that nobody could tell apart are one.
 * @param {Alert} alert
 */
function wording({ priority, headline, text, issuer, effective, received, expires, places }) {
  return digest(JSON.stringify([priority, headline, text, issuer, effective ?? received, expires, places]));
}

/**
 * Shortens a text to its FNV-1a hash of 64 bits. `crypto.subtle` needs a secure context.
 * @param {string} text
 */
function digest(text) {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(36);
}

const dismissals = () => preferences.get("dismissedAlerts").split(" ");

/** @param {string} name */
function dismiss(name) {
  preferences.set("dismissedAlerts", [name, ...dismissals()].slice(0, maxDismissals).join(" "));
  show();
}

/** @param {AlertMedia} media */
function kindOf({ use, contentType, url }) {
  if (use?.endsWith("Audio") || contentType?.startsWith("audio/") || /\.(mp3|m4a|aac|wav)$/i.test(url ?? "")) {
    return "sound";
  }
  return contentType?.startsWith("image/") || /\.(png|jpe?g|gif|webp)$/i.test(url ?? "") ? "picture" : "other";
}

/** @param {AlertMedia} media */
function attachment(media) {
  const key = media.url;
  const name = media.description ?? "Attachment";
  switch (kindOf(media)) {
    case "sound":
      return h("audio", { key, src: media.url, controls: true, lang: media.language, "aria-label": name });
    case "picture":
      return h("a", { key, href: media.url, target: "_blank" }, h("img", { src: media.url, alt: name }));
    default:
      return h("a", { key, class: "button", href: media.url, target: "_blank" }, name);
  }
}

/** @param {Alert} alert */
function when({ effective, received, expires }) {
  const from = effective ?? received;
  if (!from) return "";

  const start = `${date(from)}, ${time(from)}`;
  const farFuture = 365 * 24 * 3600_000;
  const length = Date.parse(expires ?? "") - Date.parse(from);
  if (!expires || length > farFuture) return `${start}, until further notice.`;
  if (length < 60_000) return `${start}.`;

  const end = date(expires) === date(from) ? time(expires) : `${date(expires)}, ${time(expires)}`;
  return `${start} until ${end}.`;
}

/** @param {Alert} alert */
function fromWhom({ issuer, bsid }) {
  const station = state.services.find((service) => service.bsid === bsid && service.channel)?.name;
  if (issuer && station && issuer !== station) return `From ${issuer}, on ${station}.`;
  return `From ${issuer || station || "the station"}.`;
}

/**
 * An alert without a location is for all who receive it (A/331 §6.5).
 * @param {Alert} alert
 */
const forWhere = ({ places = [] }) => `For ${places.length > 0 ? enumerate(places) : "the station's whole area"}.`;

/**
 * @param {string} name
 * @param {Alert} alert
 * @param {boolean} isAlone
 */
function banner(name, alert, isAlone) {
  const origin = h("small", { key: "origin" }, [when(alert), fromWhom(alert), forWhere(alert)].join(" ").trim());
  const message = alert.text !== alert.headline && h("p", { key: "message" }, alert.text);
  // What to do comes first, unless there is room for both and a long text would push the origin out of view.
  const lines = isAlone && alert.text.length > longText ? [origin, message] : [message, origin];
  const arrived = alert.media?.filter(({ url }) => url) ?? [];
  const symbol = arrived.find(({ use }) => use === "EventSymbol");
  const live = state.services.find(({ id }) => id === alert.liveService && id !== player.wanted);
  const links = [
    live && h("a", { key: "live", class: "button", href: `#watch/${live.id}` }, `Watch ${live.name}`),
    ...arrived.filter((media) => media !== symbol).map(attachment),
  ];
  return h(
    "section",
    { key: name, class: alert.priority >= highPriority ? "alert urgent" : "alert", "data-wording": name },
    symbol ? h("img", { src: symbol.url, alt: "" }) : icon("warning"),
    h(
      "div",
      { tabindex: 0 }, // a long text scrolls, by the keyboard too
      h("h2", {}, alert.headline || "Emergency alert"),
      lines,
      links.some(Boolean) && h("p", { class: "actions" }, links),
    ),
    h("button", { "aria-label": "Dismiss", click: () => dismiss(name) }, icon("close")),
  );
}

/**
 * Reports whether something is announced for the first time.
 * @param {string} name
 */
function isFirstTime(name) {
  const isNew = !announced.has(name);
  announced.add(name);
  return isNew;
}

/**
 * Speaks the most urgent alert once, unless it is only a test. Where the browser forbids that, its controls stay.
 * @param {Map<string, Alert>} shown
 */
function speak(shown) {
  const first = /** @type {HTMLElement | null} */ (byId("alerts").querySelector(".alert:has(audio)"));
  const name = first?.dataset.wording ?? "";
  if (!first || !shown.get(name)?.priority || !isFirstTime(`spoken ${name}`)) return;

  const recordings = [...first.querySelectorAll("audio")];
  const inOwnLanguage = recordings.find(({ lang }) => lang && navigator.language.startsWith(lang.slice(0, 2)));
  (inOwnLanguage ?? recordings[0]).play().catch(() => {});
}

/**
 * @param {Notice} notice
 * @returns {[string, Alert]}
 */
function asAlert({ type, messageId, version, text, emergency }) {
  const headline = emergency ? "Emergency notification" : "Notification";
  const name = digest(JSON.stringify([type, messageId, version, text]));
  return [name, { id: name, text, headline, priority: emergency ? highPriority : 0 }];
}

function show() {
  const notices = state.notifications.filter((notice) => notice.state === "active" && !notice.fromAlert);
  const shown = new Map(state.alerts.map((alert) => [wording(alert), alert]));
  for (const [name, alert] of notices.map(asAlert)) shown.set(name, alert);
  for (const name of dismissals()) shown.delete(name);

  const mostUrgentFirst = [...shown].toSorted(([, a], [, b]) => b.priority - a.priority);
  render(
    byId("alerts"),
    shown.size > 2 && h("p", { class: "count" }, `${shown.size} alerts. Scroll to read them all.`),
    mostUrgentFirst.map(([name, alert]) => banner(name, alert, shown.size === 1)),
  );

  const fresh = mostUrgentFirst.map(([name]) => name).filter(isFirstTime);
  if (fresh.length > 0) {
    leaveSystemPlayer();
    byId("alerts").querySelector(`[data-wording="${fresh[0]}"]`)?.scrollIntoView({ block: "nearest" });
  }
  speak(shown);
}

export function startAlerts() {
  const topicsOfAlerts = ["alerts", "notifications", "services", "player"];
  onChange((topics) => topics.some((topic) => topicsOfAlerts.includes(topic)) && show());
  addEventListener("storage", show); // another tab has dismissed one
}
