import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { createFallingBack } from "../../ui/static/js/player/early.js";
import {
  binary,
  byName,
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
    await page.evaluate(
      async (playlist) => {
        const video = /** @type {HTMLVideoElement} */ (
          document.body.insertBefore(document.createElement("video"), document.body.firstChild)
        );
        const player = new shaka.Player();
        await player.attach(video);
        player.configure({ streaming: { lowLatencyMode: true, preferNativeHls: false } });
        await player.load(playlist);
        await video.play();
      },
      byName(`${url}live/3000-1/master.m3u8?latency=low`),
    );
    await watch(page, 5);
    assert.ok(requests.filter((name) => /\/\d+\.\d+\.m4s$/.test(name)).length > 20);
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

  test("shows a channel's first segment while it arrives", async (t) => {
    const capture = stationCapture(60);
    /** @param {Buffer} record */
    const sentAt = (record) => record.readUInt32LE(0) - capture.readUInt32LE(24) + record.readUInt32LE(4) / 1e6;
    /** @param {number} seconds */
    const sizeOf = (seconds) => withoutRecords(capture, (record) => sentAt(record) >= seconds).length;
    const { url, child } = await startProgram(t, binary, "serve", "--input=-");
    child.stdin.on("error", () => {}); // the gateway is stopped before it has read all
    const { page } = await openPage(t, `${url}#watch/3000-2`);
    await page.getByText("This channel has gone").waitFor();

    const asked = page.waitForRequest(/early=true/);
    child.stdin.write(capture.subarray(0, sizeOf(0.1)));
    await asked;
    await page.waitForTimeout(1000); // nothing tells when the gateway has had the request
    child.stdin.write(capture.subarray(sizeOf(0.1), sizeOf(0.9)));
    await page.waitForFunction(() => document.querySelector("video").played.length > 0);
    const [service] = (await (await fetch(`${url}api/v1/services`)).json()).filter(({ id }) => id === "3000-2");
    assert.equal(service.tracks[0].segments, 0, "no segment is whole");

    child.stdin.write(capture.subarray(sizeOf(0.9)));
    await watch(page, 2, 8);
  });
});

test("a player that has started early runs slow until it has the usual margin", () => {
  Object.assign(globalThis, {
    location: new URL("http://gateway.test/"),
    shaka: { net: { NetworkingEngine: { RequestType: { MANIFEST: 0 } } } },
  });
  const video = Object.assign(new EventTarget(), { currentTime: 10, playbackRate: 1 });
  const range = { start: 0, end: 7 };
  let filter;
  const player = {
    getNetworkingEngine: () => ({ registerRequestFilter: (given) => (filter = given) }),
    seekRange: () => range,
    configure() {},
  };
  function step() {
    video.dispatchEvent(new Event("timeupdate"));
    const request = { uris: ["http://gateway.test/manifest.mpd?early=true&rewind=true"] };
    filter(0, request);
    return [video.playbackRate, new URL(request.uris[0]).search];
  }

  createFallingBack(player, video).expect(true);
  assert.deepEqual(step(), [0.97, "?early=true&rewind=true"]);
  range.end = 10;
  assert.deepEqual(step(), [1, "?rewind=true"]);
  range.end = 7;
  assert.deepEqual(step(), [1, "?rewind=true"], "and it stays so");
});
