// Measures the page of the gateway at a URL, whose station sends each frame at the time that it is stamped with.

import { openPage, tune } from "../e2e/browser/harness.js";

const url = process.argv[2];
/** @type {(() => unknown)[]} */
const cleanups = [];
const { page } = await openPage({ after: (cleanup) => cleanups.push(cleanup) }, `${url}/`);
await page.waitForSelector("[data-service]");

/** @param {string} id */
function tapToFrame(id) {
  return page.evaluate(
    (service) =>
      new Promise((resolve) => {
        const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
        const tapped = performance.now();
        video.addEventListener(
          "loadedmetadata",
          () => video.requestVideoFrameCallback(() => resolve(performance.now() - tapped)),
          { once: true },
        );
        /** @type {HTMLElement} */ (document.querySelector(`[data-service="${service}"]`)).click();
      }),
    id,
  );
}

const channels = await page.locator("[data-service]").count();
const last = `3000-${channels}`;
const changes = channels > 1 ? 15 : 0;

/** @type {number[]} */
const taps = [];
for (let i = 0; i < changes; i++) {
  taps.push(Number(await tapToFrame(`3000-${1 + (i % 2)}`)));
  await page.waitForTimeout(700);
}

await page.evaluate(() => localStorage.setItem("latency", "low"));
await tune(page, last);
await page.waitForTimeout(8000);
const manifest = await (await fetch(`${url}/live/${last}/manifest.mpd`)).text();
const [, timescale, offset] = /timescale="(\d+)" presentationTimeOffset="(\d+)"/.exec(manifest) ?? [];
/** @type {number[]} */
const delays = await page.evaluate(
  (zero) =>
    new Promise((resolve) => {
      const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
      /** @type {number[]} */
      const all = [];
      video.requestVideoFrameCallback(function shown(_, frame) {
        all.push(Date.now() - 1000 * (zero + frame.mediaTime));
        if (all.length < 900) video.requestVideoFrameCallback(shown);
        else resolve(all);
      });
    }),
  Number(offset) / Number(timescale),
);

/**
 * @param {number[]} values
 * @param {number} share
 */
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];
console.log(
  JSON.stringify({
    "first-tap-ms": taps[0],
    "tap-p50-ms": quantile(taps, 0.5),
    "tap-max-ms": quantile(taps, 1),
    "behind-p50-ms": quantile(delays, 0.5),
    "behind-max-ms": quantile(delays, 1),
  }),
);
await Promise.all(cleanups.map((cleanup) => cleanup()));
