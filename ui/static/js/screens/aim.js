// A live meter for aiming the antenna, and the report for those who would help with their tuner.

import { byId, fill, h, meter } from "../dom.js";
import { channelName } from "../format.js";
import { apiURL, call, channels, onChange, state } from "../state.js";

const choice = /** @type {HTMLSelectElement} */ (byId("aim-choice"));
const [firstRF, lastRF] = [2, 36];

let best = 0;
let isAsking = false;

function showChoices() {
  byId("tuner-tools").hidden = !["ready", "scanning"].includes(state.scan.state);
  if (choice.value || document.activeElement === choice) return;

  const frequencies = Array.from({ length: lastRF - firstRF + 1 }, (_, i) => firstRF + i);
  fill(
    choice,
    h("option", { value: "" }, "None"),
    ...channels().map((service) => h("option", { value: service.id }, channelName(service))),
    ...frequencies.map((number) => h("option", { value: String(number) }, `RF channel ${number}`)),
  );
}

async function measure() {
  if (!choice.value || isAsking || byId("status").hidden || document.hidden) return;

  const asked = choice.value.includes("-") ? { service: choice.value } : { rfChannel: Number(choice.value) };
  isAsking = true;
  const answer = await call("meter", "POST", asked).catch((error) => ({ problem: error.message }));
  isAsking = false;
  if (!choice.value) return;

  if (!answer.signal) {
    fill(byId("aim-meter"), h("p", { class: "muted" }, answer.problem ?? "The tuner has no reading yet."));
    return;
  }

  best = Math.max(best, answer.signal.quality);
  fill(
    byId("aim-meter"),
    h("div", { class: "plots" }, meter("Strength", answer.signal.strength), meter("Quality", answer.signal.quality)),
    h("small", {}, `Turn the antenna slowly toward the best quality. The best so far is ${best}%.`),
  );
}

async function saveReport() {
  const button = /** @type {HTMLButtonElement} */ (byId("report"));
  button.disabled = true;
  byId("report-result").textContent = "Asking the tuner. This takes up to two minutes.";
  try {
    const response = await fetch(apiURL("report"), { method: "POST" });
    if (!response.ok) throw new Error((await response.json()).error);

    h("a", { href: URL.createObjectURL(await response.blob()), download: "atsc3gw-report.zip" }).click();
    byId("report-result").textContent = "Saved.";
  } catch (error) {
    byId("report-result").textContent = /** @type {Error} */ (error).message;
  }
  button.disabled = false;
}

export function startAim() {
  choice.addEventListener("change", () => {
    best = 0;
    fill(byId("aim-meter"));
    void measure();
  });
  byId("report").addEventListener("click", saveReport);
  onChange(showChoices);
  setInterval(measure, 1000);
}
