// What to do next when there are no channels, and the channel scan.

import { byId, explanation, fill, h, refresh } from "../dom.js";
import { call, channels, state } from "../state.js";

/** @import { Status } from "../types.js" */

let problem = "";

/** @param {string} method */
async function scan(method) {
  problem = await call("scan", method).then(
    () => "",
    (error) => error.message,
  );
  await showSetup();
}

/** @param {string} label */
export function scanButton(label) {
  return h("button", { class: "primary", click: () => scan("POST").then(() => (location.hash = "watch")) }, label);
}

/** The form stays the same element, so that what is being typed survives each refresh. */
const addressForm = /** @type {HTMLFormElement} */ (byId("tuner-address"));

addressForm.addEventListener("submit", async (event) => {
  event.preventDefault();
  const tunerAddress = new FormData(addressForm).get("tunerAddress");
  byId("tuner-address-result").textContent = await call("settings", "PATCH", { tunerAddress }).then(
    () => "Saved. The gateway now looks there.",
    (error) => error.message,
  );
});

async function advice() {
  const { scan: progress } = state;
  if (progress.state === "scanning") {
    return explanation(
      "signal",
      "Scanning for channels…",
      `${progress.done} of ${progress.total} frequencies, ${progress.found} with NextGen TV.`,
      h("progress", { value: progress.done, max: progress.total, "aria-label": "Scan" }),
      h("button", { click: () => scan("DELETE") }, "Stop"),
    );
  }
  if (channels().length > 0) return undefined;
  if (progress.state === "searching") {
    return explanation(
      "search",
      "Looking for a tuner…",
      progress.message || "Connect an HDHomeRun 4K to the same network as the gateway. In Docker, use host networking.",
    );
  }
  if (progress.state === "ready") {
    const text =
      progress.done > 0
        ? "The scan found no NextGen TV. Move the antenna toward a window, and try again."
        : "Connect the antenna, and scan to find your channels. It takes a few minutes.";
    return explanation(
      "signal",
      "Your tuner is ready",
      problem || progress.message || text,
      scanButton("Scan for channels"),
    );
  }
  /** @type {Status | undefined} */
  const status = await call("status").catch(() => undefined);
  const message = status?.inputs.find((input) => input.message)?.message;
  return explanation(
    "signal",
    "No channels yet",
    message ??
      "Nothing has arrived from the tuner. Check that it is tuned to a NextGen TV station and that the antenna is connected.",
    h("a", { href: "#status" }, "See the signal"),
  );
}

export async function showSetup() {
  addressForm.hidden = state.scan.state !== "searching";
  if (state.loaded) refresh(byId("setup"), await advice());
  if (channels().length > 0 && state.scan.state !== "scanning") fill(byId("setup"));
}
