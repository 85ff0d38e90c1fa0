import assert from "node:assert/strict";
import { test } from "node:test";
import { openPage, phone, review, startGateway, tablet, tune, watch } from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */

/** @param {Page} page */
const position = (page) => page.locator("video").evaluate((/** @type {HTMLVideoElement} */ video) => video.currentTime);

/**
 * @param {Page} page
 * @param {number} seconds
 */
const untilBehind = (page, seconds) =>
  page.waitForFunction(
    (wanted) => {
      const bar = /** @type {HTMLInputElement} */ (document.getElementById("seek"));
      return Number(bar.max) - bar.valueAsNumber > wanted;
    },
    seconds,
    { timeout: 60_000 },
  );

test("a pause outlasts the window in memory, and a recording goes on where it was left", async (t) => {
  const url = await startGateway(t, "demo", "--timeshift=6s");
  const { page, failures } = await openPage(t, url, phone);
  await tune(page, "3000-1");
  await watch(page, 2);

  await page.keyboard.press("r");
  await review(page, "record-phone");
  await page.click("#details button:text-is('Record')");
  await page.click("#details button:text-is('Close')");

  const held = page.waitForRequest(/\/hold$/);
  await page.keyboard.press("k");
  await held;
  const pausedAt = await position(page);
  await untilBehind(page, 14);
  assert.equal(await position(page), pausedAt);
  await review(page, "paused-phone");

  await page.keyboard.press("k");
  await watch(page, 6);
  assert.ok(Math.abs((await position(page)) - pausedAt - 6) < 1.5, "it goes on where it was paused");

  // A new page has buffered nothing, so what it plays from there comes from the disk.
  await page.reload();
  await watch(page, 1);
  await page.locator("#seek").evaluate((/** @type {HTMLInputElement} */ bar, time) => {
    bar.valueAsNumber = time;
    bar.dispatchEvent(new Event("change"));
  }, pausedAt);
  await watch(page, 2);
  assert.ok(Math.abs((await position(page)) - pausedAt - 2) < 1.5, "it has gone back");
  assert.equal(await page.evaluate(() => `${navigator.mediaSession.metadata?.artist} · atsc3gw`), await page.title());

  await page.click("nav [href='#recordings']");
  await page.click("[data-recording] a:has-text('Play')");
  await watch(page, 3);
  assert.ok((await position(page)) < 6, "a running recording plays from its start");

  await page.keyboard.press("k");
  const leftAt = await position(page);
  await page.click("nav [href='#recordings']");
  await page.click("[data-recording] button:text-is('Stop')");
  await page.waitForSelector("[data-recording] a:text-is('Download')");
  await page.reload();
  await page.waitForSelector("#space progress");
  await review(page, "recordings-phone");
  await page.setViewportSize(tablet.viewport);
  await review(page, "recordings-tablet");

  await page.click("[data-recording] a:has-text('Go on at')");
  await watch(page, 1);
  assert.ok(Math.abs((await position(page)) - leftAt - 1) < 1, "it goes on where this device stopped");
  assert.deepEqual(failures, []);
});
