// The guide: a grid, a search, and each programme's details.

import { recordingOf, showDetails } from "./details.js";
import { byId, explanation, fill, h, logo } from "../dom.js";
import { channelName, day, span, time, title } from "../format.js";
import { call, channels, guideOf, isOn, now, onChange, state } from "../state.js";

/** @import { Airing, Channel } from "../types.js" */

const halfHour = 30 * 60_000;
const columns = 8;
const length = columns * halfHour;
const maxResults = 100;
const typingPause = 150;

const search = /** @type {HTMLInputElement} */ (byId("search"));
const dialog = /** @type {HTMLDialogElement} */ (byId("details"));
/** How many screens away from now the grid is. */
let page = 0;
let requests = 0;

/**
 * @param {Airing} airing
 * @param {number} from
 */
function slot(airing, from) {
  const [start, end] = [airing.start, airing.end].map(
    (at) => Math.min(Math.max((Date.parse(at) - from) / length, 0), 1) * 100,
  );
  const mark = recordingOf(airing) && h("span", { class: "bad", role: "img", "aria-label": "Recorded" }, "● ");
  const button = h(
    "button",
    { class: isOn(airing) ? "slot on" : "slot", click: () => showDetails(airing) },
    h("span", {}, h("span", { class: "clip" }, mark, title(airing)), h("small", { class: "clip" }, span(airing))),
  );
  button.style.left = `${start}%`;
  button.style.width = `calc(${end - start}% - 4px)`;
  return button;
}

/**
 * @param {Airing[]} airings
 * @param {number} from
 */
function timetable(airings, from) {
  /** @param {Channel} channel */
  const of = (channel) => airings.filter((airing) => airing.channelId === channel.channelId);
  const rows = state.guide.filter(
    (channel) => of(channel).length > 0 || channels().some(({ id }) => id === channel.service),
  );
  const needle = h("div", { class: "needle" });
  needle.style.left = `calc(var(--head) + (100% - var(--head)) * ${(now() - from) / length})`;
  return h(
    "div",
    { class: "timetable", role: "group", "aria-label": "Programmes", tabindex: 0 },
    h(
      "div",
      { class: "sheet" },
      h(
        "div",
        { class: "row hours" },
        h("div", { class: "head" }, day(from)),
        h(
          "div",
          { class: "lane" },
          ...Array.from({ length: columns }, (_, i) => h("span", {}, time(from + i * halfHour))),
        ),
      ),
      ...rows.map((channel) =>
        h(
          "div",
          { class: "row", role: "group", "aria-label": channelName(channel) },
          h("div", { class: "head" }, logo(channel), channel.channel),
          h("div", { class: "lane" }, ...of(channel).map((airing) => slot(airing, from))),
        ),
      ),
      page === 0 && needle,
    ),
  );
}

/** @param {Airing[]} airings */
function results(airings) {
  if (airings.length === 0) return explanation("search", "Nothing found", "No coming programme has those words.");
  const soonest = airings.toSorted((a, b) => a.start.localeCompare(b.start)).slice(0, maxResults);
  return h(
    "ul",
    { class: "results" },
    ...soonest.map((airing) => {
      const channel = guideOf(airing.channelId) ?? { ...airing, name: "" };
      return h(
        "li",
        {},
        h(
          "button",
          { class: "channel", click: () => showDetails(airing) },
          logo(channel),
          h(
            "span",
            { class: "lines" },
            h("strong", { class: "clip" }, title(airing)),
            h("small", { class: "clip" }, `${channelName(channel)} · ${day(airing.start)} ${span(airing)}`),
          ),
        ),
      );
    }),
  );
}

async function show() {
  const request = ++requests;
  const words = search.value.trim();
  const from = Math.floor(now() / halfHour) * halfHour + page * length;
  const query = words
    ? `from=now&limit=${maxResults}&q=${encodeURIComponent(words)}`
    : `from=${from / 1000}&to=${(from + length) / 1000}`;
  /** @type {Airing[] | undefined} */
  const airings = await call(`guide?${query}`).catch(() => undefined);
  if (!airings || request !== requests) return;
  const { scrollLeft = 0, scrollTop = 0 } = byId("grid").firstElementChild ?? {};
  if (words) fill(byId("grid"), results(airings));
  else if (airings.length > 0)
    fill(byId("grid"), timetable(airings, from)).firstElementChild?.scrollTo(scrollLeft, scrollTop);
  else
    fill(
      byId("grid"),
      explanation(
        "guide",
        "No guide for this time",
        "Stations send their guide slowly, and some send none. It appears here as it arrives.",
      ),
    );
}

export function startGuide() {
  /** @param {number} to */
  function turn(to) {
    page = to;
    search.value = "";
    byId("grid").firstElementChild?.scrollTo({ left: 0 });
    void show();
  }
  byId("earlier").addEventListener("click", () => turn(page - 1));
  byId("later").addEventListener("click", () => turn(page + 1));
  byId("today").addEventListener("click", () => turn(0));
  let typing = 0;
  search.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(show, typingPause);
  });
  dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());
  onChange((topics) => {
    const inUse = dialog.open || byId("grid").contains(document.activeElement);
    if (!byId("guide").hidden && (topics.includes("screen") || (topics.includes("guide") && !inUse))) void show();
  });
}
