// Plays the first channel of the gateway at a URL in low latency, in a player with its default settings.

import { openPage } from "../e2e/browser/harness.js";
import { players, playStock, serveEmptyPage } from "../e2e/browser/stock.js";

const [url, name] = process.argv.slice(2);
const seconds = 40;
/** @type {(() => unknown)[]} */
const cleanups = [];
const scope = { after: (/** @type {() => unknown} */ cleanup) => cleanups.push(cleanup) };
const { page } = await openPage(scope, await serveEmptyPage(scope));

await page.evaluate(() => {
  const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
  let waitingSince = 0;
  window.freezes = [];
  video.addEventListener("waiting", () => (waitingSince = video.currentTime > 0 ? performance.now() : 0));
  video.addEventListener("playing", () => {
    if (waitingSince > 0 && video.played.length > 0) window.freezes.push(performance.now() - waitingSince);
  });
});

const manifestURL = `${url}/live/3000-1/manifest.mpd?latency=low`;
const { errors, progress } = await playStock(page, players[name], manifestURL, seconds);
if (errors.length > 0 || progress.at(-2) === 0) throw new Error(`${name} has stopped: ${errors}`);

const [, anchor] = /availabilityStartTime="(.*?)"/.exec(await (await fetch(manifestURL)).text()) ?? [];
const seen = await page.evaluate(
  (zero) => ({
    freezes: window.freezes.length,
    "frozen-ms": window.freezes.reduce((sum, length) => sum + length, 0),
    "behind-ms": Date.now() - zero - 1000 * document.querySelector("video").currentTime,
  }),
  Date.parse(anchor),
);
console.log(JSON.stringify(seen));
await Promise.all(cleanups.map((cleanup) => cleanup()));
