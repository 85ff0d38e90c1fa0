// Opens the page on a channel that is not on the air yet, and says so. Then it reports when the first frame moved, and
// for how long the picture stood still afterwards.

import { byName, openPage } from "../e2e/browser/harness.js";

const [url, id, engine, seconds] = process.argv.slice(2);
/** @type {(() => unknown)[]} */
const cleanups = [];
const { page } = await openPage({ after: (cleanup) => cleanups.push(cleanup) }, `${url}/`);
await page.evaluate((name) => localStorage.setItem("engine", name), engine);
await page.goto(byName(`${url}/?#watch/${id}`));
await page.waitForTimeout(1000);
console.log("ready");

const seen = await page.evaluate(
  async (milliseconds) => {
    const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
    const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
    const isMoving = () => video.played.length > 0 && video.played.end(0) - video.played.start(0) > 0.02;
    const deadline = Date.now() + 30_000;
    while (!isMoving() || video.getVideoPlaybackQuality().totalVideoFrames === 0) {
      if (Date.now() > deadline) throw new Error("the picture never moved");
      await pause();
    }

    const firstFrame = Date.now();
    let frozen = 0;
    let movedAt = firstFrame;
    let time = video.currentTime;
    while (Date.now() < firstFrame + milliseconds) {
      await pause();
      if (video.currentTime === time) continue;
      if (Date.now() - movedAt > 150) frozen += Date.now() - movedAt;
      movedAt = Date.now();
      time = video.currentTime;
    }
    return { firstFrame, frozen: frozen + Date.now() - movedAt };
  },
  1000 * Number(seconds),
);

console.log(JSON.stringify(seen));
await Promise.all(cleanups.map((cleanup) => cleanup()));
