// The Settings screen: this device's own settings, and what there is to say of the gateway.

import { call } from "../api.js";
import { byId, h, render } from "../dom.js";
import { codecName } from "../format.js";
import { isOpen } from "../navigation.js";
import { onChange, state } from "../state.js";
import { preferences } from "../storage.js";
import { showAddresses } from "./addresses.js";
import { startHousehold } from "./household.js";
import { scanButton, scanProgress, scanProgressText, scanResult } from "./scan.js";

/** @import { Settings, Status } from "../types.js" */

const darkness = matchMedia("(prefers-color-scheme: dark)");

/** @type {Status | undefined} */
let status;

function applyTheme() {
  const theme = preferences.get("theme");
  document.documentElement.classList.toggle("dark", theme ? theme === "dark" : darkness.matches);
}

/** @param {Status} gateway */
function conversions({ ffmpeg }) {
  const formats = [...new Set(ffmpeg.formats?.map(codecName))];
  const able = `It converts ${formats.join(", ")} for devices that cannot decode them.`;
  const unable = `It converts nothing: ${ffmpeg.problem ?? "ffmpeg has no decoder that helps"}.`;
  const advice =
    "Most US stations send their sound as AC-4, which needs jellyfin-ffmpeg. The default Docker image has it.";
  return [h("p", {}, formats.length > 0 ? able : unable), !formats.includes("AC-4") && h("small", {}, advice)];
}

/** @param {Settings} settings */
function password({ hasPassword }) {
  const how = hasPassword ? "To change it" : "To set one";
  return [
    h("h3", {}, "Password"),
    h("p", {}, hasPassword ? "A password is set." : "There is no password, so anybody on your home network can watch."),
    h(
      "small",
      {},
      `${how}, start the gateway with `,
      h("code", {}, "--password"),
      ", or in Docker with the variable ",
      h("code", {}, "ATSC3GW_PASSWORD"),
      ".",
    ),
  ];
}

function scan() {
  if (state.scan.state === "scanning") return [h("p", {}, `Scanning: ${scanProgressText()}`), ...scanProgress()];

  const result = scanResult();
  return [
    scanButton("Scan for channels again"),
    result && h("p", { key: "result", role: "status", class: result.hasFailed ? "bad" : "" }, result.text),
  ];
}

function show() {
  const { settings } = state;
  if (!settings) return;

  const hasTuner = ["ready", "scanning"].includes(state.scan.state);
  showAddresses(settings);
  render(
    byId("about"),
    h("h2", {}, "Gateway"),
    status && conversions(status),
    hasTuner && h("h3", {}, "Channels"),
    hasTuner && scan(),
    password(settings),
    status && h("small", {}, `atsc3gw ${status.version}`),
  );
}

async function fetchStatus() {
  status = await call("status").catch(() => status); // the notice above the screen says why
  show();
}

function startDeviceSettings() {
  applyTheme();
  darkness.addEventListener("change", applyTheme);
  for (const select of byId("device").querySelectorAll("select")) {
    select.value = preferences.get(select.name);
    select.addEventListener("change", () => {
      preferences.set(select.name, select.value);
      if (select.name === "theme") applyTheme();
      else location.reload();
    });
  }
}

export function startSettings() {
  startDeviceSettings();
  startHousehold();
  onChange((topics) => {
    if (!isOpen("settings")) return;

    show();
    if (topics.includes("screen") || topics.includes("services")) void fetchStatus();
  });
}
