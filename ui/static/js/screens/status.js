// The Signal screen: one verdict and what to do, with the engineering folded away below.

import { call, explain, unreachableText } from "../api.js";
import { byId, h, render } from "../dom.js";
import { isOpen } from "../navigation.js";
import { onChange, state } from "../state.js";
import { icon } from "../widgets.js";
import { figures, forgetCounters, noteCounters } from "./figures.js";
import { judge } from "./verdict.js";

/** @import { Service, Status } from "../types.js" */
/** @import { Verdict } from "./verdict.js" */

const readingInterval = 1000;
// Figures that are older than this are not shown as current.
const readingTime = 4000;

/** @type {{status: Status, services: Service[]} | undefined} */
let reading;
let problem = "";
let isAsking = false;

/** @param {Verdict} verdict */
function verdictCard({ tone, title, text }) {
  const symbol = tone === "good" || tone === "plain" ? "signal" : "warning";
  return h("div", { class: `verdict ${tone}` }, icon(symbol), h("div", {}, h("h2", {}, title), h("p", {}, text)));
}

function show() {
  if (!isOpen("status")) return;

  const failure = state.online ? problem : unreachableText;
  if (failure || !reading) {
    render(byId("verdict"), failure && verdictCard({ tone: "bad", title: "The signal is not known", text: failure }));
    render(byId("figures"), failure && h("p", { class: "muted" }, "There are no figures until the gateway answers."));
    return;
  }

  const { verdict, others } = judge(state.health, state.scan, reading.status, reading.services);
  render(
    byId("verdict"),
    verdictCard(verdict),
    others.map(({ code, text }) => h("p", { key: code, class: "notice" }, text)),
  );
  render(byId("figures"), figures(reading.status, reading.services));
}

async function read() {
  if (!isOpen("status") || document.hidden || isAsking) return;

  isAsking = true;
  try {
    const signal = AbortSignal.timeout(readingTime);
    const [status, services] = await Promise.all(
      ["status", "services"].map((route) => call(route, "GET", undefined, signal)),
    );
    noteCounters(status, services);
    reading = { status, services };
    problem = "";
  } catch (error) {
    forget();
    problem = explain(error);
  }
  isAsking = false;
  show();
}

function forget() {
  reading = undefined;
  problem = "";
  forgetCounters();
}

function readAnew() {
  forget();
  show();
  void read();
}

export function startStatus() {
  onChange((topics) => (topics.includes("screen") ? readAnew() : show()));
  document.addEventListener("visibilitychange", readAnew);
  setInterval(read, readingInterval);
}
