// What to do next when there are no channels.

import { act, outcome } from "../actions.js";
import { call } from "../api.js";
import { byId, h, render } from "../dom.js";
import { sentence } from "../format.js";
import { outage } from "../player/facts.js";
import { channels, isLoaded, onChange, state } from "../state.js";
import { explanation } from "../widgets.js";
import { scanButton, scanProgress, scanProgressText, scanResult } from "./scan.js";

const addressForm = /** @type {HTMLFormElement} */ (byId("tuner-address"));

async function saveAddress() {
  await call("settings", "PATCH", { tunerAddress: new FormData(addressForm).get("tunerAddress") });
  return "Saved. The gateway now looks there.";
}

function advice() {
  const { scan } = state;
  if (scan.state === "scanning") {
    return explanation("signal", "Scanning for channels…", scanProgressText(), scanProgress());
  }
  if (channels().length > 0) return undefined;

  if (scan.state === "searching") {
    const usual = "Connect an HDHomeRun 4K to the same network as the gateway. In Docker, use host networking.";
    return explanation("search", "Looking for a tuner…", scan.message ? sentence(scan.message) : usual);
  }
  if (scan.state === "ready") {
    const usual = "Connect the antenna, and scan to find your channels. It takes a few minutes.";
    return explanation("signal", "Your tuner is ready", scanResult()?.text ?? usual, scanButton("Scan for channels"));
  }

  const trouble = state.health.find(({ code }) => code === "input-trouble")?.text;
  const usual = "Nothing has arrived yet. Check that the tuner is on a NextGen TV station and has its antenna.";
  const link = h("a", { href: "#status" }, "See the signal");
  return explanation("signal", "No channels yet", trouble || outage() || usual, link);
}

function show() {
  addressForm.hidden = state.scan.state !== "searching";
  render(byId("setup"), isLoaded() && advice());
  render(byId("tuner-address-result"), outcome("tuner address"));
}

export function startSetup() {
  addressForm.addEventListener("submit", (event) => {
    event.preventDefault();
    void act("tuner address", saveAddress);
  });
  onChange(show);
}
