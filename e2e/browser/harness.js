import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { setTimeout as sleep } from "node:timers/promises";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { listen, whyUnseen } from "./probes.js";

/** @typedef {import("node:test").TestContext} TestContext */
/** @typedef {import("playwright-core").Page} Page */

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const binary = join(root, "bin/atsc3gw");

/** A page at 127.0.0.1 is a secure context, which no phone's view of the gateway is. So pages are opened by this name. */
export const hostName = "atsc3gw.local";

/** @param {string} url */
export const byName = (url) => url.replace("127.0.0.1", hostName);

/**
 * Skips a test for want of something, and notes that for the summary at the end of a run.
 * @param {TestContext} t
 * @param {string} what
 */
export function skipWithout(t, what) {
  if (process.env.ATSC3GW_SKIP_LOG) {
    appendFileSync(process.env.ATSC3GW_SKIP_LOG, `${what}\tbrowser: ${t.name}\n`);
  }
  t.skip(`this test needs ${what}`);
}

/**
 * Returns the path of a capture in the corpus. Without a corpus it skips the test, and returns nothing.
 * @param {TestContext} t
 * @param {string} name
 */
export function corpusCapture(t, name) {
  const named = process.env.ATSC3GW_CORPUS;
  const corpus = named || join(root, "../shared/corpus");
  if (existsSync(corpus)) return join(corpus, "captures", `${name}.pcap`);

  assert.ok(!named, `ATSC3GW_CORPUS names ${named}, which is missing`);
  skipWithout(t, "the corpus of other people's captures (set ATSC3GW_CORPUS)");
  return undefined;
}

/**
 * Returns some seconds of the built-in station as a capture.
 * @param {number} seconds
 */
export function stationCapture(seconds) {
  return execFileSync(binary, ["transmit", "--out=-", `--duration=${seconds}s`], { maxBuffer: 1 << 28 });
}

/**
 * Returns the UDP header and payload of a capture's record.
 * @param {Buffer} record
 */
export function udpOf(record) {
  const headers = { record: 16, ethernet: 14, ip: 20 };
  return record.subarray(headers.record + headers.ethernet + headers.ip);
}

/** @param {TestContext} t */
export function temporaryFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), "atsc3gw-"));
  t.after(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/**
 * Runs the gateway until the test ends, and returns its URL.
 * @param {TestContext} t
 * @param {string[]} args
 */
export async function startGateway(t, ...args) {
  return (await startProgram(t, binary, ...args)).url;
}

/**
 * @param {TestContext} t
 * @param {string} program
 * @param {string} command
 * @param {string[]} args
 */
export async function startProgram(t, program, command, ...args) {
  const dataDir = mkdtempSync(join(tmpdir(), "atsc3gw-"));
  const child = spawn(
    program,
    [command, "--listen=127.0.0.1:0", "--no-mdns", "--log-level=error", "--data-dir", dataDir, ...args],
    {
      cwd: dataDir,
      stdio: ["pipe", "pipe", "inherit"],
    },
  );
  const exited = once(child, "exit");
  t.after(async () => {
    child.kill();
    await exited;
    rmSync(dataDir, { recursive: true });
  });
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), exited]);
  return { url: String(line).slice(String(line).indexOf("http://")), child, exited, dataDir };
}

// This takes the place of Playwright's own list, and so repeats those that would reach the network or hold back a page.
// The last two load pages for an address bar that nobody sees, which takes two seconds of CPU for each window.
const disabledFeatures = [
  "MediaRouter",
  "NetworkTimeServiceQuerying",
  "OptimizationHints",
  "PreconnectToSearch",
  "AimEnabled",
  "LensOverlay",
  "HttpsUpgrades",
  "HttpsFirstBalancedModeAutoEnable",
  "PaintHolding",
  "WebUIOmniboxPopup",
  "WebUIOmniboxAimPopup",
];

/**
 * Opens a page. `failures` collects its failed requests and uncaught errors.
 * @param {{after: (cleanup: () => unknown) => unknown}} t
 * @param {string} url
 * @param {import("playwright-core").BrowserContextOptions} [options]
 */
export async function openPage(t, url, options) {
  const browser = await chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-quic",
      `--disable-features=${disabledFeatures.join()}`,
      `--host-resolver-rules=MAP ${hostName} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
    ],
  });
  t.after(() => browser.close());
  const page = await browser.newPage(options);
  /** @type {string[]} */
  const failures = [];
  page.on(
    "response",
    (response) => response.status() >= 400 && failures.push(`${response.status()} ${response.url()}`),
  );
  page.on("requestfailed", (request) => {
    const reason = request.failure()?.errorText;
    if (reason !== "net::ERR_ABORTED") failures.push(`${reason} ${request.url()}`);
  });
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && failures.push(message.text()));
  page.on("pageerror", (error) => failures.push(error.message));
  await page.goto(byName(url));
  return { page, failures };
}

/**
 * Waits until the picture has advanced by some seconds, and returns the widths it had.
 * @param {Page} page
 * @param {number} seconds
 * @param {number} [patience] how many seconds it may stand still in all, once it has started
 */
export async function watch(page, seconds, patience = 3) {
  const seen = await page.evaluate(async (wanted) => {
    const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
    const deadline = performance.now() + (2 * wanted + 25) * 1000;
    const widths = new Set();
    let played = 0;
    let frames = 0;
    let stalls = 0;
    let before = { time: NaN, frames: 0 };
    while (played < wanted && performance.now() < deadline) {
      await new Promise((resolve) => setTimeout(resolve, 100));
      const now = { time: video.currentTime, frames: video.getVideoPlaybackQuality().totalVideoFrames };
      const step = now.time - before.time;
      if (step > 0 && step < 0.8) {
        played += step;
        widths.add(video.videoWidth);
      } else if (played > 0) {
        stalls++;
      }
      frames += Math.max(0, now.frames - before.frames) * Number(!Number.isNaN(step));
      before = now;
    }
    return { played, frames, stalls, widths: [...widths], error: video.error?.message };
  }, seconds);
  assert.equal(seen.error, undefined);
  assert.ok(seen.played >= seconds, `the picture advanced only ${seen.played.toFixed(1)} s`);
  assert.ok(seen.frames >= seconds * 15, `only ${seen.frames} frames were decoded`);
  assert.ok(seen.stalls <= patience * 10, `the picture stood still for ${seen.stalls / 10} s`);
  return seen.widths;
}

/**
 * Tries an assertion again and again until it holds.
 * @template T
 * @param {() => Promise<T> | T} assertion
 * @param {number} [seconds]
 */
export async function eventually(assertion, seconds = 20) {
  for (const deadline = Date.now() + seconds * 1000; ; await sleep(100)) {
    try {
      return await assertion();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/**
 * Waits until a person can see all of an element: it is inside the viewport, and nothing covers it.
 * @param {import("playwright-core").Locator} locator
 * @param {number} [seconds]
 */
export function inView(locator, seconds) {
  const check = async () => {
    const reason = await locator.evaluate(whyUnseen, undefined, { timeout: 3000 });
    assert.equal(reason, "", `${locator}: ${reason}`);
  };
  return eventually(check, seconds);
}

/**
 * Waits until a tune is heard, and nothing else.
 * @param {Page} page
 * @param {"rising" | "falling" | "silence"} wanted
 */
export const hear = (page, wanted) => eventually(async () => assert.equal(await page.evaluate(listen, 2.2), wanted));

/** The page takes a second tap on one spot for half of a double tap, unless this much time has passed. */
export const liftFinger = () => sleep(550);

/** @param {Page} page */
export const position = (page) => page.locator("video").evaluate((video) => video.currentTime);

/**
 * Opens a screen by its tab.
 * @param {Page} page
 * @param {string} name
 */
export const openScreen = (page, name) => page.locator("nav").getByRole("link", { name }).click();

/**
 * Calls the gateway's API, as another device would.
 * @param {string} gateway
 * @param {string} route
 * @param {string} [method]
 * @param {unknown} [body]
 */
export async function api(gateway, route, method = "GET", body) {
  const response = await fetch(`${gateway}api/v1/${route}`, { method, body: JSON.stringify(body) });
  assert.ok(response.ok, `${method} ${route}: ${response.status}`);
  return response.status === 204 ? undefined : response.json();
}

/**
 * @param {Page} page
 * @param {string} id
 */
export async function tune(page, id) {
  await page.click(`[data-service="${id}"]`);
}

export const phone = { viewport: { width: 390, height: 844 }, deviceScaleFactor: 2, isMobile: true, hasTouch: true };
export const sideways = { ...phone, viewport: { width: 844, height: 340 } };
export const desktop = { viewport: { width: 1280, height: 800 } };
export const tablet = { viewport: { width: 1180, height: 820 }, hasTouch: true };

/**
 * Has axe-core look at the page, and leaves a screenshot in e2e/browser/screenshots.
 * @param {Page} page
 * @param {string} name
 */
export async function review(page, name) {
  await page.screenshot({ path: join(root, "e2e/browser/screenshots", `${name}.png`) });
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate("axe.run({ iframes: false })");
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  assert.deepEqual(
    serious.map(({ id, nodes }) => `${name}: ${id} at ${nodes[0].html}`),
    [],
  );
  assert.ok(
    await page.locator("main").evaluate((main) => main.scrollWidth <= main.clientWidth),
    `${name} is wider than the screen`,
  );
}

/**
 * @param {Buffer} capture
 * @param {(record: Buffer) => boolean} lose
 */
export function withoutRecords(capture, lose) {
  const kept = [capture.subarray(0, 24)];
  for (let at = 24; at < capture.length;) {
    const end = at + 16 + capture.readUInt32LE(at + 8);
    const record = capture.subarray(at, end);
    at = end;
    if (!lose(record)) kept.push(record);
  }
  const damaged = Buffer.concat(kept);
  assert.ok(damaged.length < capture.length);
  return damaged;
}
