// Emergency alerts and notifications, above whatever screen is open.

import { byId, h, icon, refresh } from "./dom.js";
import { current } from "./player.js";
import { onChange, state } from "./state.js";

/** @import { Alert } from "./types.js" */

const highPriority = 3;

/** @type {Set<string>} */
const dismissed = new Set();

/** @param {Alert} alert */
function banner(alert) {
  const arrived = alert.media?.filter(({ url }) => url) ?? [];
  const symbol = arrived.find(({ use }) => use === "EventSymbol");
  const live = state.services.find(({ id }) => id === alert.liveService && id !== current()?.id);
  const links = [
    live && h("a", { class: "button", href: `#watch/${live.id}` }, `Watch ${live.name}`),
    ...arrived
      .filter((media) => media !== symbol)
      .map((media) =>
        h("a", { class: "button", href: media.url, target: "_blank" }, media.description ?? "Attachment"),
      ),
  ];
  function dismiss() {
    dismissed.add(alert.id);
    show();
  }
  return h(
    "section",
    { class: alert.priority >= highPriority ? "alert urgent" : "alert", "data-id": alert.id },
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
  const shown = [...state.alerts, ...notices].filter(({ id }) => !dismissed.has(id));
  refresh(byId("alerts"), ...shown.map(banner));
  // In full screen an alert has to lie on the picture, unless the station is showing its own.
  const urgent = shown.find(({ priority }) => priority > 0);
  byId("ticker").textContent = urgent ? `${urgent.headline} ${urgent.text}` : "";
  byId("ticker").hidden = !urgent || current()?.keepScreenClear === true;
}

export function startAlerts() {
  onChange(show);
}
