// Emergency alerts and notifications, above whatever screen is open.

import { byId, h, icon, refresh } from "./dom.js";
import { current, video } from "./player/player.js";
import { onChange, state } from "./state.js";

/** @import { Alert, AlertMedia } from "./types.js" */

const highPriority = 3;

/** @type {Set<string>} */
const dismissed = new Set();
/** @type {Set<string>} The alerts that have interrupted the viewer, and the recordings that have been started. */
const announced = new Set();

/**
 * Names an alert as it is worded now, since an update may keep its id.
 * @param {Alert} alert
 */
const wording = (alert) =>
  JSON.stringify([alert.bsid, alert.id, alert.type, alert.priority, alert.headline, alert.text, alert.expires]);

/** @param {AlertMedia} media */
function kindOf({ use, contentType, url }) {
  if (use?.endsWith("Audio") || contentType?.startsWith("audio/") || /\.(mp3|m4a|aac|wav)$/i.test(url ?? "")) {
    return "sound";
  }
  return contentType?.startsWith("image/") || /\.(png|jpe?g|gif|webp)$/i.test(url ?? "") ? "picture" : "other";
}

/** @param {AlertMedia} media */
function attachment(media) {
  const name = media.description ?? "Attachment";
  switch (kindOf(media)) {
    case "sound":
      return h("audio", { src: media.url, controls: true, lang: media.language, "aria-label": name });
    case "picture":
      return h("a", { href: media.url, target: "_blank" }, h("img", { src: media.url, alt: name }));
    default:
      return h("a", { class: "button", href: media.url, target: "_blank" }, name);
  }
}

/** @param {Alert} alert */
function banner(alert) {
  const arrived = alert.media?.filter(({ url }) => url) ?? [];
  const symbol = arrived.find(({ use }) => use === "EventSymbol");
  const live = state.services.find(({ id }) => id === alert.liveService && id !== current()?.id);
  const links = [
    live && h("a", { class: "button", href: `#watch/${live.id}` }, `Watch ${live.name}`),
    ...arrived.filter((media) => media !== symbol).map(attachment),
  ];
  function dismiss() {
    dismissed.add(wording(alert));
    show();
  }
  return h(
    "section",
    {
      class: alert.priority >= highPriority ? "alert urgent" : "alert",
      "data-id": alert.id,
      "data-wording": wording(alert),
    },
    symbol ? h("img", { src: symbol.url, alt: "" }) : icon("warning"),
    h(
      "div",
      {},
      h("h2", {}, alert.headline || "Emergency alert"),
      alert.text !== alert.headline && h("p", {}, alert.text),
      links.some(Boolean) && h("p", { class: "actions" }, ...links),
    ),
    h("button", { "aria-label": "Dismiss", click: dismiss }, icon("close")),
  );
}

/**
 * Reports whether something is announced for the first time.
 * @param {string} name
 */
function isFirstTime(name) {
  return !announced.has(name) && announced.add(name) !== undefined;
}

/** An iPhone's full screen is the system's own player, over which a page cannot draw. */
function leaveSystemPlayer() {
  const apple = /** @type {{webkitDisplayingFullscreen?: boolean, webkitExitFullscreen?: () => void}} */ (video);
  if (apple.webkitDisplayingFullscreen) apple.webkitExitFullscreen?.();
}

/** Speaks the most urgent alert once, unless it is only a test. Where the browser forbids that, its controls stay. */
function speak() {
  const first = byId("alerts").querySelector(".alert:has(audio)");
  const recordings = [...(first?.querySelectorAll("audio") ?? [])];
  const spoken =
    recordings.find(({ lang }) => lang && navigator.language.startsWith(lang.slice(0, 2))) ?? recordings[0];
  const name = /** @type {HTMLElement | null} */ (first)?.dataset.wording;
  const alert = state.alerts.find((one) => wording(one) === name);
  if (spoken && alert && alert.priority > 0 && isFirstTime(`spoken ${name}`)) spoken.play().catch(() => {});
}

function show() {
  const notices = state.notifications
    .filter((notice) => notice.state === "active" && !notice.fromAlert)
    .map(
      (notice) =>
        /** @type {Alert} */ ({
          id: `${notice.type}/${notice.messageId}/${notice.version}`,
          text: notice.text,
          priority: notice.emergency ? highPriority : 0,
          headline: notice.emergency ? "Emergency notification" : "Notification",
        }),
    );
  const shown = [...state.alerts, ...notices].filter((alert) => !dismissed.has(wording(alert)));
  refresh(byId("alerts"), ...shown.map(banner));

  // In full screen an alert has to lie on the picture, unless the station is showing its own.
  const urgent = shown.find(({ priority }) => priority > 0);
  byId("ticker").textContent = urgent ? `${urgent.headline} ${urgent.text}` : "";
  byId("ticker").hidden = !urgent || current()?.keepScreenClear === true;

  const newAndGrave = shown.filter((alert) => alert.priority >= highPriority && isFirstTime(wording(alert)));
  if (newAndGrave.length > 0) leaveSystemPlayer();
  speak();
}

export function startAlerts() {
  onChange(show);
}
