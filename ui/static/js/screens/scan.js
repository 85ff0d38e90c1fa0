// The scan for channels, as the Watch screen and Settings both show it.

import { actionButton, outcome } from "../actions.js";
import { call } from "../api.js";
import { h } from "../dom.js";
import { sentence } from "../format.js";
import { channels, state } from "../state.js";
import { reload } from "../sync.js";

/** @param {"POST" | "DELETE"} method */
async function ask(method) {
  await call("scan", method);
  await reload("scan");
}

/** @param {string} label */
export const scanButton = (label) =>
  h(
    "p",
    { class: "actions" },
    actionButton("scan", label, () => ask("POST"), { class: "primary" }),
    outcome("scan"),
  );

export const scanProgressText = () =>
  `${state.scan.done} of ${state.scan.total} frequencies, ${state.scan.found} with NextGen TV.`;

export const scanProgress = () => [
  h("progress", { value: state.scan.done, max: state.scan.total, "aria-label": "Scan" }),
  state.scan.message && h("p", { key: "waiting", class: "notice" }, sentence(state.scan.message)),
  h(
    "p",
    { class: "actions" },
    actionButton("stop scan", "Stop", () => ask("DELETE")),
    outcome("stop scan"),
  ),
];

/** Says how the last scan since the gateway's start has gone, or returns undefined if there was none. */
export function scanResult() {
  const { message, done, total, found } = state.scan;
  const kept = channels().length > 0 ? " The channels that were known are kept." : "";
  if (message) return { hasFailed: true, text: `The scan has failed. ${sentence(message)}${kept}` };
  if (done === 0) return undefined;
  if (done < total) return { hasFailed: false, text: `The scan was stopped after ${scanProgressText()}` };

  const frequencies = found === 1 ? "one frequency" : `${found} frequencies`;
  if (found > 0) return { hasFailed: false, text: `The last scan found NextGen TV on ${frequencies}.` };

  // A tuner that keeps its raw signal to itself has no frequencies to count.
  const ownChannels = channels().filter(({ protocol }) => protocol === "mpegts").length;
  if (ownChannels > 0) return { hasFailed: false, text: `The last scan found ${ownChannels} channels.` };

  const advice = "Check the antenna's cable, move the antenna toward a window, and try again.";
  return { hasFailed: true, text: `The scan found no NextGen TV. ${advice}${kept}` };
}
