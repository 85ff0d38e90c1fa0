// Which programme is on the screen. Behind live, that is not the one on the air.

import { call } from "../api.js";
import { changed, gatewayNow, guideLead, guideOf, isOn, onChange } from "../state.js";
import { player } from "./player.js";

/** @import { Airing } from "../types.js" */

const hour = 3600;
const longestPause = 24 * hour;
const lookAhead = 6 * hour;

/** @type {{channel: string, airings: Airing[]}} */
let fetched = { channel: "", airings: [] };
/** The start of the programme that the page was last told of. */
let announced = "";

function airings() {
  if (fetched.channel === player.wanted) return fetched.airings;

  const channel = guideOf(player.wanted);
  return [channel?.now, channel?.next].flatMap((airing) => airing ?? []);
}

/** Returns when the picture aired, by the gateway's clock. */
function airedAt() {
  const { startedAt, time } = player.picture();
  const { place, run } = player.state;
  const isShowing = player.isLoaded && run?.hasMoved && startedAt !== undefined;
  return place?.airedAt ?? (isShowing ? startedAt + time * 1000 : gatewayNow());
}

export function shownProgramme() {
  const at = airedAt() + guideLead(guideOf(player.wanted));
  return airings().find((airing) => isOn(airing, at));
}

/** Returns the times within what is held at which a programme begins. */
export function programmeStarts() {
  if (player.service?.recording) return [0];

  const { startedAt, start, end } = player.picture();
  if (startedAt === undefined) return [];

  const zero = startedAt + guideLead(guideOf(player.wanted));
  const times = airings().map((airing) => (Date.parse(airing.start) - zero) / 1000);
  return times.filter((time) => time >= start && time <= end);
}

async function fetchAirings() {
  const channel = guideOf(player.wanted);
  if (!channel) return;

  const now = Math.floor(Date.parse(channel.time) / 1000);
  const query = `service=${channel.service}&from=${Math.max(0, now - longestPause)}&to=${now + lookAhead}`;
  const answer = await call(`guide?${query}`).catch(() => undefined); // what was fetched before still holds
  if (!answer || channel.service !== player.wanted) return;

  fetched = { channel: channel.service, airings: answer };
  changed("programme");
}

export function startProgramme() {
  let followed = "";
  onChange((topics) => {
    if (topics.includes("guide") || followed !== player.wanted) void fetchAirings();
    followed = player.wanted;
  });

  player.onStep(() => {
    const start = shownProgramme()?.start ?? "";
    if (start === announced) return;

    announced = start;
    changed("programme");
  });
}
