// The engineering behind the Signal screen: the inputs, each channel's bit rate and loss, and the faults.

import { actionButton, outcome } from "../actions.js";
import { call } from "../api.js";
import { h } from "../dom.js";
import { bitrate, channelName, codecName } from "../format.js";
import { outage, signalOf } from "../player/facts.js";
import { meter } from "../widgets.js";

/** @import { Fault, Input, Service, Status } from "../types.js" */

/** @typedef {{at: number, bytes: number, lost: number}} Reading */

/** @type {Record<string, string>} */
const signalWords = { weak: "weak", ruined: "too weak" };

const points = 60;
/** Rates are taken over this many readings, because segments arrive in lumps. */
const smoothing = 4;

/** @type {Map<string, Reading[]>} */
const history = new Map();

/**
 * @param {string} key
 * @param {number} bytes
 * @param {number} lost
 */
function note(key, bytes, lost) {
  const earlier = (history.get(key) ?? []).filter((old) => old.bytes <= bytes);
  history.set(key, [...earlier, { at: performance.now(), bytes, lost }].slice(-points - 1));
}

/**
 * Takes a reading of all counters.
 * @param {Status} status
 * @param {Service[]} services
 */
export function noteCounters(status, services) {
  for (const input of status.inputs) note(input.spec, input.bytes, 0);
  for (const { id, flows } of services) {
    const sum = (/** @type {"bytes" | "lostBytes"} */ name) => flows.reduce((total, flow) => total + flow[name], 0);
    note(id, sum("bytes"), sum("lostBytes"));
  }
}

export const forgetCounters = () => history.clear();

/**
 * Returns how some counters have grown.
 * @param {string} key
 */
function rates(key) {
  const readings = history.get(key) ?? [];
  return readings.slice(1).map((reading, i) => {
    const before = readings[Math.max(0, i + 1 - smoothing)];
    const [arrived, missing] = [reading.bytes - before.bytes, reading.lost - before.lost];
    return {
      bits: (8000 * arrived) / (reading.at - before.at),
      loss: (100 * missing) / Math.max(1, arrived + missing),
    };
  });
}

/**
 * @param {string} name
 * @param {number[]} values
 * @param {(value: number) => string} format
 */
function plot(name, values, format) {
  const top = Math.max(1, ...values) * 1.15;
  const line = [values[0], ...values].map(
    (value, i) => `${((points * i) / values.length).toFixed(1)},${(29.5 - (29 * value) / top).toFixed(1)}`,
  );
  return h(
    "div",
    {},
    h(
      "p",
      { class: "pair" },
      h("span", { class: "muted" }, name),
      h("strong", {}, values.length > 0 ? format(values.at(-1) ?? 0) : "…"),
    ),
    h(
      "svg",
      {
        class: `plot ${name.toLowerCase()}`,
        viewBox: `0.5 0 ${points - 1} 30`,
        preserveAspectRatio: "none",
        "aria-hidden": "true",
      },
      h("path", { d: values.length > 0 ? `M0,32 L${line.join(" ")} V32` : "" }),
    ),
  );
}

/**
 * @param {string} title
 * @param {string} state
 */
function heading(title, state) {
  const tone = ["live", "receiving"].includes(state)
    ? "good"
    : ["silent", "failed", "reconnecting", "too weak"].includes(state)
      ? "bad"
      : "";
  return h("header", {}, h("strong", {}, title), h("span", { class: `tag ${tone}` }, state));
}

/** @param {Input} input */
function inputCard(input) {
  return h(
    "div",
    { key: input.spec, class: "card" },
    heading(input.spec, input.state),
    input.message && h("p", {}, input.message),
    input.signal &&
      h("div", { class: "plots" }, meter("Strength", input.signal.strength), meter("Quality", input.signal.quality)),
    plot(
      "Bit rate",
      rates(input.spec).map(({ bits }) => bits),
      bitrate,
    ),
  );
}

/** @param {Service} service */
function serviceCard(service) {
  const series = rates(service.id);
  const reason = (service.state === "silent" && outage()) || service.reason;
  const facts = [
    service.protocol.toUpperCase(),
    ...service.tracks.map((track) => codecName(track.codec) + (track.height ? ` ${track.height}p` : "")),
    service.signature.state.replace("-", " "),
  ];
  return h(
    "div",
    { key: service.id, class: "card" },
    heading(channelName(service), (service.state === "live" && signalWords[signalOf(service.id)]) || service.state),
    h("div", { class: "tags" }, ...[...new Set(facts)].map((fact) => fact && h("span", { class: "tag" }, fact))),
    reason && h("small", {}, reason),
    service.signature.reason && h("small", {}, `Signature: ${service.signature.reason}`),
    service.sourceNote && h("small", {}, service.sourceNote),
    service.flows.length > 0 &&
      h(
        "div",
        { class: "plots" },
        plot(
          "Bit rate",
          series.map(({ bits }) => bits),
          bitrate,
        ),
        plot(
          "Loss",
          series.map(({ loss }) => loss),
          (loss) => `${loss.toFixed(1)}%`,
        ),
      ),
    service.remembered &&
      h(
        "p",
        { class: "actions" },
        actionButton(`forget ${service.id}`, "Forget this channel", () => call(`services/${service.id}`, "DELETE")),
        outcome(`forget ${service.id}`),
      ),
  );
}

/**
 * @param {Fault} fault
 * @param {Service[]} services
 */
function faultRow(fault, services) {
  const service = services.find(({ id }) => id === fault.service);
  return h(
    "div",
    { key: `${fault.service} ${fault.reason}` },
    h("p", { class: "pair" }, h("strong", {}, fault.reason), `${fault.count}×`),
    h("small", {}, `${service ? `${channelName(service)} · ` : ""}${fault.last}`),
  );
}

/**
 * @param {Status} status
 * @param {Service[]} services
 */
export function figures(status, services) {
  const faults = status.inputs.flatMap((input) => input.faults);
  return [
    h("h2", {}, "Inputs"),
    h("div", { id: "inputs", class: "cards" }, status.inputs.map(inputCard)),
    h("h2", {}, "Channels"),
    h("div", { id: "reception", class: "cards" }, services.map(serviceCard)),
    h("h2", {}, "Faults"),
    h(
      "div",
      { id: "faults", class: "card" },
      faults.map((fault) => faultRow(fault, services)),
      faults.length === 0 && h("p", { class: "muted" }, "None has been counted."),
    ),
  ];
}
