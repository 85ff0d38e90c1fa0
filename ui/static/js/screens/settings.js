// The household's settings, this device's, and the addresses for other players.

import { byId, fill, h } from "../dom.js";
import { channelName, codecName } from "../format.js";
import { current } from "../player/player.js";
import { scanButton } from "./setup.js";
import { call, channels, onChange, preferences, state } from "../state.js";

/** @import { Settings, Status } from "../types.js" */

const household = /** @type {HTMLFormElement} */ (byId("household"));
const darkness = matchMedia("(prefers-color-scheme: dark)");

const householdFields = () =>
  /** @type {(HTMLInputElement | HTMLSelectElement)[]} */ ([...household.querySelectorAll("input, select")]);

/**
 * @param {HTMLInputElement | HTMLSelectElement} field
 * @returns {field is HTMLInputElement & {type: "checkbox"}}
 */
const isSwitch = (field) => field.type === "checkbox";

/** @type {Set<EventTarget | null>} Only what has been edited is saved, so that the rest keeps following its default. */
const edited = new Set();

/** @param {Settings} settings */
function showHome({ homeUnderstood }) {
  byId("home-understood").textContent = `Alerts are shown for: ${homeUnderstood}.`;
}

function applyTheme() {
  const theme = preferences.get("theme");
  document.documentElement.classList.toggle("dark", theme ? theme === "dark" : darkness.matches);
}

/** @param {Settings} settings */
function showAddresses(settings) {
  const here = (location.origin + location.pathname).replace(/\/$/, "");
  const base = settings.playerUrl.replace(here, settings.homeUrl);
  const service = current() ?? channels()[0];
  const addresses = [
    ["This page", `${settings.homeUrl}/`],
    ["Playlist for VLC, Kodi and Jellyfin", `${base}/playlist.m3u`],
    ["Guide (XMLTV)", `${base}/xmltv.xml`],
    ["HDHomeRun address for Jellyfin and Emby", `${base}/nextgen`],
    ["HDHomeRun address for Plex", base],
    ...(service
      ? [
          ["MPEG-TS, for VLC, mpv and GStreamer", "stream.ts"],
          ["DASH", "manifest.mpd"],
          ["HLS", "master.m3u8"],
        ].map(([kind, file]) => [`${channelName(service)} as ${kind}`, `${base}/live/${service.id}/${file}`])
      : []),
  ];
  byId("qr").setAttribute("src", `qr.png?text=${encodeURIComponent(addresses[0][1])}`);
  fill(
    byId("addresses"),
    ...addresses.map(([name, value]) => {
      const input = h("input", { value, readonly: true });
      input.addEventListener("focus", () => input.select());
      return h("label", {}, name, input);
    }),
  );
}

/** @param {Status} status */
function showAbout({ version, ffmpeg }) {
  const formats = [...new Set(ffmpeg.formats?.map(codecName))];
  fill(
    byId("about"),
    h("h2", {}, "Gateway"),
    h(
      "p",
      {},
      formats.length > 0
        ? `It converts ${formats.join(", ")} for devices that cannot decode them.`
        : `It converts nothing: ${ffmpeg.problem ?? "ffmpeg has no decoder that helps"}.`,
    ),
    !formats.includes("AC-4") &&
      h(
        "small",
        {},
        "Most US stations send their sound as AC-4, which needs jellyfin-ffmpeg. The default Docker image has it.",
      ),
    state.scan.state === "ready" && h("p", {}, scanButton("Scan for channels again")),
    h("small", {}, `atsc3gw ${version}`),
  );
}

async function show() {
  /** @type {[Settings, Status] | undefined} */
  const answers = await Promise.all([call("settings"), call("status")]).catch(() => undefined);
  if (!answers) return;
  for (const input of householdFields()) {
    const value = answers[0][input.name];
    if (isSwitch(input)) input.checked = value === true;
    else if (value || input instanceof HTMLInputElement) input.value = String(value);
    input.disabled = answers[0].fixed.includes(input.name);
    input.title = input.disabled ? "This was set when the gateway was started." : "";
  }
  edited.clear();
  showHome(answers[0]);
  showAddresses(answers[0]);
  showAbout(answers[1]);
}

/** @param {SubmitEvent} event */
async function save(event) {
  event.preventDefault();
  const inputs = householdFields().filter((input) => edited.has(input));
  const values = Object.fromEntries(inputs.map((input) => [input.name, isSwitch(input) ? input.checked : input.value]));
  const problem = await call("settings", "PATCH", values).then(
    (settings) => void showHome(settings),
    (error) => error.message,
  );
  const result = /** @type {HTMLOutputElement} */ (household.elements.namedItem("result"));
  result.value = problem || "Saved.";
  result.className = problem ? "bad" : "good";
}

export function startSettings() {
  applyTheme();
  darkness.addEventListener("change", applyTheme);
  household.addEventListener("submit", save);
  household.addEventListener("input", ({ target }) => edited.add(target));
  for (const select of byId("device").querySelectorAll("select")) {
    select.value = preferences.get(select.name);
    select.addEventListener("change", () => {
      preferences.set(select.name, select.value);
      if (select.name === "theme") applyTheme();
      else location.reload();
    });
  }
  let complete = false;
  onChange((topics) => {
    if (byId("settings").hidden || (complete && !topics.includes("screen"))) return;
    complete = state.loaded;
    void show();
  });
}
