// What a search of the guide has found: channels, and coming programmes.

import { h } from "../dom.js";
import { channelName, date, span, title } from "../format.js";
import { watch } from "../navigation.js";
import { channels, guideOf } from "../state.js";
import { explanation, logo } from "../widgets.js";
import { showDetails } from "./details.js";

/** @import { Airing, Service } from "../types.js" */

const maxResults = 100;

/**
 * One more than is shown tells that the list was cut.
 * @param {string} words
 */
export const searchQuery = (words) => `from=now&limit=${maxResults + 1}&q=${encodeURIComponent(words)}`;

/** @param {string} text */
const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** @param {string} words */
function channelsMatching(words) {
  // Televisions write 3.1 as 3-1 too.
  const wanted = fold(words)
    .replace(/(\d)-(\d)/g, "$1.$2")
    .split(/\s+/);
  return channels().filter((service) => {
    const names = fold(`${service.name} ${guideOf(service.id)?.name ?? ""}`);
    const hasNumber = (/** @type {string} */ word) => `${service.channel}.`.startsWith(word.replace(/\.?$/, "."));
    return wanted.every((word) => hasNumber(word) || names.includes(word));
  });
}

/**
 * @param {string} key
 * @param {Parameters<typeof logo>[0]} channel
 * @param {[string, string]} lines
 * @param {() => void} click
 */
function result(key, channel, [first, second], click) {
  const lines = [h("strong", { class: "clip" }, first), h("small", { class: "clip" }, second)];
  return h(
    "li",
    { key },
    h("button", { class: "channel", click }, logo(channel), h("span", { class: "lines" }, lines)),
  );
}

/** @param {Service} service */
function channelResult(service) {
  const guide = guideOf(service.id);
  const showing = guide?.now ? `Channel · now showing ${title(guide.now)}` : "Channel";
  return result(service.id, { ...service, logo: guide?.logo }, [channelName(service), showing], () =>
    watch(service.id),
  );
}

/** @param {Airing} airing */
function programmeResult(airing) {
  const channel = guideOf(airing.channelId) ?? { channel: airing.channel, name: "" };
  const when = `${channelName(channel)} · ${date(airing.start)}, ${span(airing)}`;
  return result(`${airing.channelId} ${airing.start}`, channel, [title(airing), when], () => showDetails(airing));
}

/**
 * @param {string} words
 * @param {Airing[]} airings
 */
export function results(words, airings) {
  const found = channelsMatching(words);
  if (found.length + airings.length === 0) {
    return explanation("search", "Nothing found", "No channel and no coming programme has those words.");
  }

  const soonest = airings.toSorted((a, b) => Date.parse(a.start) - Date.parse(b.start)).slice(0, maxResults);
  const cut = `Only the first ${maxResults} programmes are shown. Add a word to find later ones.`;
  return h(
    "div",
    { key: "results", class: "results" },
    airings.length > maxResults && h("p", { class: "notice", role: "status" }, cut),
    h("ul", {}, found.map(channelResult), soonest.map(programmeResult)),
  );
}
