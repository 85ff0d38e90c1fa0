import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import {
  binary,
  openPage,
  startGateway,
  startProgram,
  stationCapture,
  temporaryFolder,
  tune,
  watch,
  withoutRecords,
} from "./harness.js";

/**
 * @param {import("node:test").TestContext} t
 * @param {string} command
 * @param {string[]} args
 */
async function watchClosely(t, command, ...args) {
  const url = await startGateway(t, command, ...args);
  const { page, failures } = await openPage(t, url);
  /** @type {string[]} */
  const requests = [];
  page.on("request", (request) => request.url().endsWith(".m4s") && requests.push(request.url()));
  await page.evaluate(() => localStorage.setItem("latency", "low"));
  return { url, page, failures, requests };
}

describe("Chromium", { concurrency: 2 }, () => {
  test("plays low-latency DASH, and Shaka the parts of low-latency HLS", async (t) => {
    const { url, page, failures, requests } = await watchClosely(t, "demo");
    await tune(page, "3000-1");
    await watch(page, 4);
    assert.ok(requests.some((name) => name.endsWith(".ll.m4s")));

    await tune(page, "3000-4");
    await page.evaluate(async (playlist) => {
      const video = /** @type {HTMLVideoElement} */ (
        document.body.insertBefore(document.createElement("video"), document.body.firstChild)
      );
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

  test("shows a channel's first segment while it arrives, and then falls back from the air", async (t) => {
    const capture = stationCapture(20);
    /** @param {Buffer} record */
    const sentAt = (record) => record.readUInt32LE(0) - capture.readUInt32LE(24) + record.readUInt32LE(4) / 1e6;
    /** @param {number} seconds */
    const sizeOf = (seconds) => withoutRecords(capture, (record) => sentAt(record) >= seconds).length;
    const { url, child } = await startProgram(t, binary, "serve", "--input=-");
    child.stdin.on("error", () => {}); // the gateway is stopped before it has read all
    const { page, failures } = await openPage(t, url);

    child.stdin.write(capture.subarray(0, sizeOf(0.1)));
    const asked = page.waitForRequest(/early=true/);
    await tune(page, "3000-2");
    await asked;
    child.stdin.write(capture.subarray(sizeOf(0.1), sizeOf(0.9)));
    await page.waitForFunction(() => document.querySelector("video").currentTime > 0.1);
    const [service] = (await (await fetch(`${url}api/v1/services`)).json()).filter(({ id }) => id === "3000-2");
    assert.equal(service.state, "tuning", "no segment is whole");

    child.stdin.write(capture.subarray(sizeOf(0.9)));
    await watch(page, 2);
    assert.equal(await page.evaluate(() => document.querySelector("video").playbackRate), 0.97);

    // A pause gets it there sooner.
    await page.evaluate(() => document.querySelector("video").pause());
    await page.waitForTimeout(4000);
    const ordinary = page.waitForRequest((request) => /\.mpd(?!.*early)/.test(request.url()));
    await page.evaluate(() => document.querySelector("video").play());
    await ordinary;
    await watch(page, 3);
    assert.equal(await page.evaluate(() => document.querySelector("video").playbackRate), 1);
    assert.deepEqual(failures, []);
  });

  test("leaves low latency on a weak signal", async (t) => {
    // It fades for four seconds in sixteen. With random loss, chance would decide how many frames are left.
    const capture = execFileSync(binary, ["transmit", "--out=-", "--duration=90s"], { maxBuffer: 1 << 28 });
    const path = join(temporaryFolder(t), "fading.pcap");
    writeFileSync(
      path,
      withoutRecords(capture, (record) => (record.readUInt32LE(0) - capture.readUInt32LE(24)) % 16 >= 12),
    );
    const { page } = await watchClosely(t, "serve", "--input", path);
    const ordinary = page.waitForRequest((request) => request.url().endsWith("manifest.mpd?rewind=true"), {
      timeout: 60_000,
    });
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
