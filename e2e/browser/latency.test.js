import assert from "node:assert/strict";
import { once } from "node:events";
import { describe, test } from "node:test";
import { binary, openPage, startGateway, startProgram, tune, watch } from "./harness.js";

/**
 * @param {import("node:test").TestContext} t
 * @param {string[]} args
 */
async function watchClosely(t, ...args) {
  const url = await startGateway(t, "demo", ...args);
  const { page, failures } = await openPage(t, url);
  /** @type {string[]} */
  const requests = [];
  page.on("request", (request) => request.url().endsWith(".m4s") && requests.push(request.url()));
  await page.evaluate(() => localStorage.setItem("latency", "low"));
  return { url, page, failures, requests };
}

describe("Chromium", { concurrency: 2 }, () => {
  test("plays low-latency DASH, and Shaka the parts of low-latency HLS", async (t) => {
    const { url, page, failures, requests } = await watchClosely(t);
    await tune(page, "3000-1");
    await watch(page, 4);
    assert.ok(requests.some((name) => name.endsWith(".ll.m4s")));

    await tune(page, "3000-4");
    await page.evaluate(async (playlist) => {
      const video = /** @type {HTMLVideoElement} */ (document.body.insertBefore(document.createElement("video"), document.body.firstChild));
      const player = new shaka.Player();
      await player.attach(video);
      player.configure({ streaming: { lowLatencyMode: true, preferNativeHls: false } });
      await player.load(playlist);
      await video.play();
    }, `${url}live/3000-1/master.m3u8?latency=low`);
    await watch(page, 5);
    assert.ok(requests.filter((name) => /\/\d+\.\d+\.m4s$/.test(name)).length > 20);
    assert.deepEqual(failures, []);
  });

  test("leaves low latency on a weak signal", async (t) => {
    const { page } = await watchClosely(t, "--loss=4");
    const ordinary = page.waitForRequest((request) => request.url().endsWith("manifest.mpd"), { timeout: 60_000 });
    await tune(page, "3000-1");
    await ordinary;
    await watch(page, 3, 10);
  });

  test("resumes after the gateway is killed and started again", async (t) => {
    const first = await startProgram(t, binary, "demo");
    const { page } = await openPage(t, first.url);
    await tune(page, "3000-1");
    await watch(page, 2);
    first.child.kill("SIGKILL");
    await once(first.child, "exit");
    await startProgram(t, binary, "demo", `--listen=${new URL(first.url).host}`);
    await watch(page, 8, 20);
  });
});
