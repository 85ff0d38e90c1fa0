// Sums reception up in one verdict, with what to do about it. It touches no browser.

/** @import { Problem, Scan, Service, Status } from "../types.js" */

/** @typedef {{tone: "good" | "bad" | "caution" | "plain", title: string, text: string}} Verdict */

/** @type {Record<string, string>} By the codes of the health list. */
const titles = {
  "tuner-not-found": "There is no tuner",
  "tuner-unreachable": "The tuner is not answering",
  "tuner-refuses": "The tuner cannot be used",
  "input-failed": "An input has failed",
  "input-lost": "No signal is arriving",
  "no-signal": "There is no signal",
  "signal-ruined": "The signal is too weak",
  "signal-weak": "The signal is weak",
  unverified: "Channels and alerts are being refused",
  "channel-silent": "A channel has no signal",
};

// The gateway judges a channel only after some seconds. Until then, a loss as high as this is not called good.
const suspectLoss = 0.02;
const judgedSeconds = 10;

/** @param {Service} service */
const isUnjudged = ({ state, loss, tracks }) =>
  ["live", "tuning"].includes(state) && loss > suspectLoss && tracks.every(({ seconds }) => seconds < judgedSeconds);

/**
 * Returns the verdict, and the entries of the health list that it does not tell of.
 * @param {Problem[]} health
 * @param {Scan} scan
 * @param {Status} status
 * @param {Service[]} services
 * @returns {{verdict: Verdict, others: Problem[]}}
 */
export function judge(health, scan, status, services) {
  const lead = health.find(({ code, severity }) => severity === "serious" || code in titles);
  if (!lead) return { verdict: verdictOnInputs(scan, status, services), others: health };

  const tone = lead.severity === "serious" ? "bad" : "caution";
  return {
    verdict: { tone, title: titles[lead.code] ?? "Something needs your attention", text: lead.text },
    others: health.filter((problem) => problem !== lead),
  };
}

/**
 * @param {Scan} scan
 * @param {Status} status
 * @param {Service[]} services
 * @returns {Verdict}
 */
function verdictOnInputs(scan, { inputs }, services) {
  const states = inputs.filter(({ spec }) => spec !== "broadband").map(({ state }) => state);
  const isWatched = inputs.some(({ tuners }) => tuners?.some(({ purpose }) => purpose === "watching"));
  const isArriving = services.some(({ state }) => state === "live") && !services.some(isUnjudged);

  if (scan.state === "scanning") {
    return { tone: "plain", title: "Scanning for channels", text: "The signal is judged once the scan is done." };
  }
  if (scan.state === "ready" && !isWatched && inputs.every(({ tuners, state }) => tuners || state !== "receiving")) {
    const text = "Nobody is watching, so there is no signal to judge. Choose a channel, or use the meter below.";
    return { tone: "plain", title: "The tuner is ready", text };
  }
  if (states.length > 0 && states.every((state) => state === "ended")) {
    return { tone: "plain", title: "The capture has ended", text: "What it held can still be played." };
  }
  if (states.includes("receiving") && isArriving) {
    return { tone: "good", title: "The signal is good", text: "There is nothing to do about the antenna." };
  }
  return { tone: "plain", title: "Measuring the signal…", text: "Nothing can be said until a channel has played." };
}
