// How reception goes: the inputs, each channel's bit rate and loss, and the faults.

import { byId, h, meter, refresh, svg } from "../dom.js";
import { bitrate, channelName, codecName } from "../format.js";
import { call, onChange } from "../state.js";

/** @import { Fault, Input, Service, Status } from "../types.js" */

/** @typedef {{at: number, bytes: number, lost: number}} Reading */

const points = 60;
/** Rates are taken over this many readings, because segments arrive in lumps. */
const smoothing = 4;

/** @type {Map<string, Reading[]>} */
const history = new Map();

/**
 * Notes some counters, and returns how they have grown.
 * @param {string} key
 * @param {number} bytes
 * @param {number} lost
 */
function rates(key, bytes, lost) {
  const readings = [
    ...(history.get(key) ?? []).filter((old) => old.bytes <= bytes),
    { at: performance.now(), bytes, lost },
  ].slice(-points - 1);
  history.set(key, readings);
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
    svg(
      "svg",
      {
        class: `plot ${name.toLowerCase()}`,
        viewBox: `0.5 0 ${points - 1} 30`,
        preserveAspectRatio: "none",
        "aria-hidden": "true",
      },
      svg("path", { d: values.length > 0 ? `M0,32 L${line.join(" ")} V32` : "" }),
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
    : ["silent", "failed", "reconnecting"].includes(state)
      ? "bad"
      : "";
  return h("header", {}, h("strong", {}, title), h("span", { class: `tag ${tone}` }, state));
}

/** @param {Input} input */
function inputCard(input) {
  return h(
    "div",
    { class: "card" },
    heading(input.spec, input.state),
    input.message && h("p", {}, input.message),
    input.signal &&
      h("div", { class: "plots" }, meter("Strength", input.signal.strength), meter("Quality", input.signal.quality)),
    plot(
      "Bit rate",
      rates(input.spec, input.bytes, 0).map(({ bits }) => bits),
      bitrate,
    ),
  );
}

/** @param {Service} service */
function serviceCard(service) {
  const sum = (/** @type {"bytes" | "lostBytes"} */ counter) =>
    service.flows.reduce((total, flow) => total + flow[counter], 0);
  const series = rates(service.id, sum("bytes"), sum("lostBytes"));
  const facts = [
    service.protocol.toUpperCase(),
    ...service.tracks.map((track) => codecName(track.codec) + (track.height ? ` ${track.height}p` : "")),
    service.signature.state.replace("-", " "),
  ];
  return h(
    "div",
    { class: "card" },
    heading(channelName(service), service.state),
    h("div", { class: "tags" }, ...[...new Set(facts)].map((fact) => fact && h("span", { class: "tag" }, fact))),
    service.signature.reason && h("small", {}, service.signature.reason),
    service.reason && h("small", {}, service.reason),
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
      h("button", { click: () => call(`services/${service.id}`, "DELETE").then(show) }, "Forget this channel"),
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
    {},
    h("p", { class: "pair" }, h("strong", {}, fault.reason), `${fault.count}×`),
    h("small", {}, `${service ? `${channelName(service)} · ` : ""}${fault.last}`),
  );
}

async function show() {
  if (byId("status").hidden || document.hidden) return;
  /** @type {[Status, Service[]] | undefined} */
  const answers = await Promise.all([call("status"), call("services")]).catch(() => undefined);
  if (!answers) return;
  const [status, services] = answers;
  const faults = status.inputs.flatMap((input) => input.faults);
  refresh(
    byId("inputs"),
    ...status.inputs.map(inputCard),
    status.storageProblem &&
      h("div", { class: "card" }, heading("Storage", "failed"), h("p", {}, status.storageProblem)),
    status.pauseProblem && h("div", { class: "card" }, heading("Pause", "failed"), h("p", {}, status.pauseProblem)),
    status.clockProblem && h("div", { class: "card" }, heading("Clock", "failed"), h("p", {}, status.clockProblem)),
    status.conversionTrouble &&
      h("div", { class: "card" }, heading("Conversion", "had trouble"), h("p", {}, status.conversionTrouble)),
  );
  refresh(byId("reception"), ...services.map(serviceCard));
  refresh(
    byId("faults"),
    ...faults.map((fault) => faultRow(fault, services)),
    faults.length === 0 && h("p", { class: "muted" }, "None. Everything that was sent has arrived."),
  );
}

export function startStatus() {
  onChange((topics) => topics.includes("screen") && show());
  setInterval(show, 1000);
}
