// Other people's players, each with its default settings, on a page of another origin.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { root } from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */
/** @typedef {{ script?: string, start: (video: HTMLVideoElement, url: string, fail: (why: string) => void) => unknown }} Player */

/** @type {Record<string, Player>} */
export const players = {
  Shaka: {
    script: "shaka-player/dist/shaka-player.compiled.js",
    async start(video, url, fail) {
      const player = new shaka.Player();
      player.addEventListener("error", ({ detail }) => {
        if (detail.severity === shaka.util.Error.Severity.CRITICAL) fail(`${detail.code} ${detail.data}`);
      });
      await player.attach(video);
      await player.load(url);
    },
  },
  "dash.js": {
    script: "dashjs/dist/modern/umd/dash.all.min.js",
    start(video, url, fail) {
      const player = window.dashjs.MediaPlayer().create();
      player.on("error", ({ error }) => fail(`${error.code} ${error.message}`));
      player.initialize(video, url, true);
    },
  },
  "hls.js": {
    script: "hls.js/dist/hls.min.js",
    start(video, url, fail) {
      const player = new window.Hls();
      player.on(window.Hls.Events.ERROR, (_, { fatal, details }) => fatal && fail(details));
      player.loadSource(url);
      player.attachMedia(video);
    },
  },
  Chromium: {
    start(video, url) {
      video.src = url;
    },
  },
};

/**
 * Serves a page with nothing but a video, until the test ends, and returns its URL.
 * @param {import("node:test").TestContext} t
 */
export async function serveEmptyPage(t) {
  const server = createServer((_, response) => {
    response.setHeader("Content-Type", "text/html");
    response.end("<!doctype html><title>Player</title><video muted autoplay width=160></video>");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return `http://127.0.0.1:${server.address().port}/`;
}

/**
 * Plays a URL for some seconds. It returns the fatal errors, and how far the picture advanced in each second.
 * @param {Page} page
 * @param {Player} player
 * @param {string} url
 * @param {number} seconds
 */
export async function playStock(page, player, url, seconds) {
  /** @type {string[]} */
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.stack ?? error.message));
  await page.exposeFunction("fail", (why) => errors.push(why));
  if (player.script) {
    await page.addScriptTag({ content: readFileSync(join(root, "node_modules", player.script), "utf8") });
  }

  const start = `({ ${player.start} }).start(document.querySelector("video"), ${JSON.stringify(url)}, window.fail)`;
  await page.evaluate(`void Promise.resolve(${start}).catch((error) => window.fail(String(error)))`);

  const progress = await page.evaluate(async (count) => {
    const video = document.querySelector("video");
    video.addEventListener("error", () => window.fail(video.error.message));

    const advances = Array.from({ length: count }, () => 0);
    const began = performance.now();
    let before = video.currentTime;
    while (performance.now() - began < count * 1000) {
      const second = Math.floor((performance.now() - began) / 1000);
      await new Promise((resolve) => setTimeout(resolve, 100));
      const step = video.currentTime - before;
      before = video.currentTime;
      if (step > 0 && step < 0.8) advances[second] += step;
    }
    return advances;
  }, seconds);

  return { errors, progress };
}

/**
 * Draws the seconds in which a picture moved as #, and the others as a dot.
 * @param {number[]} progress
 */
export const chart = (progress) => progress.map((advance) => (advance > 0.6 ? "#" : ".")).join("");

/** @param {number[]} numbers */
export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
