// The addresses for other devices and players, each with a button that copies it.

import { actionButton, outcome } from "../actions.js";
import { byId, h, render } from "../dom.js";
import { channelName } from "../format.js";
import { player } from "../player/player.js";
import { channels } from "../state.js";

/** @import { Settings } from "../types.js" */

/**
 * @param {Settings} settings
 * @returns {string[][]} pairs of a name and an address
 */
function addressesOf(settings) {
  const here = (location.origin + location.pathname).replace(/\/$/, "");
  const base = settings.playerUrl.replace(here, settings.homeUrl);
  const service = channels().find(({ id }) => id === player.wanted) ?? channels()[0];
  const streams = Object.entries({
    "stream.ts": "MPEG-TS, for VLC, mpv and GStreamer",
    "manifest.mpd": "DASH",
    "master.m3u8": "HLS",
  });
  return [
    ["This page", `${settings.homeUrl}/`],
    ["Playlist for VLC, Kodi and Jellyfin", `${base}/playlist.m3u`],
    ["Guide (XMLTV)", `${base}/xmltv.xml`],
    ["HDHomeRun address for Jellyfin and Emby", `${base}/nextgen`],
    ["HDHomeRun address for Plex", base],
    ...(service ? streams : []).map(([file, kind]) => [
      `${channelName(service)} as ${kind}`,
      `${base}/live/${service.id}/${file}`,
    ]),
  ];
}

/**
 * `navigator.clipboard` needs a secure context, which a gateway at home is not.
 * @param {string} id of the field
 */
async function copy(id) {
  const field = /** @type {HTMLInputElement} */ (byId(id));
  const pressed = document.activeElement;
  field.focus({ preventScroll: true });
  field.setSelectionRange(0, field.value.length);
  if (!document.execCommand("copy")) return "It is selected. Copy it from this browser's menu.";

  if (pressed instanceof HTMLElement) pressed.focus({ preventScroll: true });
  return "Copied.";
}

/**
 * @param {string[]} address
 * @param {number} index
 */
function addressRow([name, value], index) {
  const id = `address-${index}`;
  return h(
    "div",
    { class: "address" },
    h("label", {}, name, h("input", { id, value, readonly: true, focus: ({ target }) => target.select() })),
    actionButton(`copy ${index}`, "Copy", () => copy(id), { title: `Copy: ${name}` }),
    outcome(`copy ${index}`),
  );
}

/** @param {Settings} settings */
export function showAddresses(settings) {
  const addresses = addressesOf(settings);
  const code = { src: `qr.png?text=${encodeURIComponent(addresses[0][1])}`, width: 168, height: 168 };
  render(
    byId("addresses"),
    h("h2", {}, "Watch on another device"),
    h("img", { ...code, id: "qr", alt: "QR code of this page's address" }),
    addresses.map(addressRow),
  );
}
