import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { api, eventually, inView, openPage, phone, position, startGateway, tune, watch } from "../browser/harness.js";

/** @typedef {import("node:test").TestContext} TestContext */
/** @typedef {import("playwright-core").Page} Page */

const encoding =
  "-v error -re -f lavfi -i testsrc2=s=320x180:r=25 -f lavfi -i sine=r=48000 " +
  "-c:v libx264 -preset ultrafast -tune zerolatency -g 25 -threads 1 -c:a aac -f mpegts -";

/**
 * Starts an HDHomeRun with one tuner and two channels, and a gateway that has scanned it.
 * @param {TestContext} t
 */
async function startHome(t) {
  const antenna = { isConnected: true };
  const server = createServer((request, response) => {
    const entry = (/** @type {string} */ number) => ({
      GuideNumber: number,
      GuideName: `CH${number}`,
      VideoCodec: "HEVC",
      URL: `http://${request.headers.host}/auto/v${number}`,
    });
    const document = {
      "/discover.json": { ModelNumber: "HDFX-4K", DeviceID: "10A0000F", TunerCount: 1 },
      "/lineup.json": [entry("104.1"), entry("105.1")],
      "/status.json": [],
    }[request.url];
    if (document) return response.end(JSON.stringify(document));
    if (!/\/v10[45]\.1$/.test(request.url)) return response.writeHead(404).end();

    const encoder = spawn("ffmpeg", encoding.split(" "), { stdio: ["ignore", "pipe", "inherit"] });
    encoder.stdout.on("data", (data) => antenna.isConnected && response.write(data));
    return response.on("close", () => encoder.kill("SIGKILL"));
  }).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");

  const input = `--input=hdhomerun://127.0.0.1:${server.address().port}`;
  const gateway = await startGateway(t, "serve", input, "--scan-channels=14", "--timeshift=6s");
  await eventually(() => api(gateway, "scan", "POST"));
  await eventually(async () => assert.equal((await api(gateway, "services")).length, 2));

  const { page } = await openPage(t, gateway, phone);
  await tune(page, "64104-1");
  await watch(page, 2);

  /** @param {number} seconds */
  const recordTheOtherChannel = (seconds) =>
    api(gateway, "recordings", "POST", { service: "64105-1", end: new Date(Date.now() + seconds * 1000) });
  return { page, antenna, recordTheOtherChannel };
}

/**
 * Pauses, lets some seconds go into the buffer, and returns where the picture stands.
 * @param {Page} page
 */
async function pauseForAWhile(page) {
  await page.keyboard.press("k");
  await page.waitForTimeout(8000);
  return position(page);
}

/**
 * Plays on from a pause, and checks that the picture goes on from there.
 * @param {Page} page
 * @param {number} pausedAt
 */
async function resumeAt(page, pausedAt) {
  await page.keyboard.press("k");
  await watch(page, 2);
  assert.ok(Math.abs((await position(page)) - pausedAt - 2) < 1, "it goes on where it was paused");
}

test("a pause outlives a lost signal, and plays on across the hole", async (t) => {
  const { page, antenna } = await startHome(t);
  const pausedAt = await pauseForAWhile(page);
  antenna.isConnected = false;
  await page.waitForTimeout(45_000);
  antenna.isConnected = true;
  await page.waitForTimeout(20_000);

  await page.reload();
  await inView(page.getByRole("button", { name: "Play" }));
  await eventually(async () => assert.ok(Math.abs((await position(page)) - pausedAt) < 1));
  await resumeAt(page, pausedAt);
  await watch(page, 15);
  assert.ok((await position(page)) > pausedAt + 55, "it has come to what was sent after the outage");

  for (let presses = 0; presses < 2; presses++) {
    await page.keyboard.press("ArrowLeft");
    await watch(page, 1);
  }
  assert.ok((await position(page)) < pausedAt + 20, "going back crosses the hole");
});

test("a pause plays while a recording has the tuner, says why it stops, and goes on afterwards", async (t) => {
  const { page, recordTheOtherChannel } = await startHome(t);
  const pausedAt = await pauseForAWhile(page);
  await recordTheOtherChannel(45);
  await page.waitForTimeout(5000);

  await resumeAt(page, pausedAt);
  await inView(page.locator("#curtain").getByText(/a recording/), 15);
  await eventually(async () => assert.ok((await position(page)) > pausedAt + 50), 45);
  await watch(page, 5);
});

test("a viewer whose tuner a recording takes is told so at once", async (t) => {
  const { page, recordTheOtherChannel } = await startHome(t);
  await recordTheOtherChannel(20);
  await inView(page.locator("#curtain").getByText(/a recording/), 10);
  await page.waitForTimeout(10_000);
  await watch(page, 5);
});
