// A live meter for aiming the antenna, and the report for those who would help with their tuner.

import { actionButton, isPending, outcome } from "../actions.js";
import { apiURL, call, explain, request } from "../api.js";
import { byId, h, render } from "../dom.js";
import { channelName } from "../format.js";
import { isOpen } from "../navigation.js";
import { channels, onChange, state } from "../state.js";
import { meter } from "../widgets.js";

const choice = /** @type {HTMLSelectElement} */ (byId("aim-choice"));
const [firstRF, lastRF] = [2, 36];

/** @type {{signal?: {strength: number, quality: number}, problem?: string} | undefined} */
let reading;
let best = 0;
let isAsking = false;

function readingView() {
  if (!reading || !state.online) return undefined;
  if (!reading.signal) return h("p", { class: "muted" }, reading.problem ?? "The tuner has no reading yet.");

  const { strength, quality } = reading.signal;
  return [
    h("div", { class: "plots" }, meter("Strength", strength), meter("Quality", quality)),
    h("small", {}, `Turn the antenna slowly toward the best quality. The best so far is ${best}%.`),
  ];
}

function show() {
  if (!isOpen("status")) return;

  const frequencies = Array.from({ length: lastRF - firstRF + 1 }, (_, i) => firstRF + i);
  const hasTuner = ["ready", "scanning"].includes(state.scan.state);
  for (const id of ["tuner-tools", "report-card"]) byId(id).hidden = !hasTuner;
  render(
    choice,
    h("option", { value: "" }, "None"),
    channels().map((service) => h("option", { key: service.id, value: service.id }, channelName(service))),
    frequencies.map((number) => h("option", { value: number }, `RF channel ${number}`)),
  );
  render(byId("aim-meter"), readingView());
  render(
    byId("report"),
    actionButton("report", "Save a report", saveReport),
    isPending("report") && h("span", {}, "Asking the tuner. This takes up to two minutes."),
    outcome("report"),
  );
}

async function measure() {
  const target = choice.value;
  if (!target || isAsking || !isOpen("status") || document.hidden) return;

  const asked = target.includes("-") ? { service: target } : { rfChannel: Number(target) };
  isAsking = true;
  const answer = await call("meter", "POST", asked).catch((error) => ({ problem: explain(error) }));
  isAsking = false;
  if (choice.value !== target) return;

  reading = answer;
  best = Math.max(best, answer.signal?.quality ?? 0);
  show();
}

async function saveReport() {
  const response = await request(apiURL("report"), { method: "POST" });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = "atsc3gw-report.zip";
  link.click();
  return "Saved.";
}

export function startAim() {
  choice.addEventListener("change", () => {
    best = 0;
    reading = undefined;
    show();
    void measure();
  });
  onChange((topics) => {
    if (topics.includes("screen")) reading = undefined;
    show();
  });
  setInterval(measure, 1000);
}
