import assert from "node:assert/strict";
import { test } from "node:test";
import {
  api,
  eventually,
  hear,
  inView,
  liftFinger,
  openPage,
  openScreen,
  phone,
  position,
  review,
  startGateway,
  tablet,
  tune,
  watch,
} from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */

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
  await inView(page.getByText("This programme is in your recordings"));
  await liftFinger();
  await page.click("#details button:text-is('Close')");
  await page.getByRole("dialog").waitFor({ state: "hidden" });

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
  assert.equal(await page.locator("#remark").textContent(), "", "a late beginning is no damage");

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

test("a recording that is left by a tab falls silent, and keeps its place", async (t) => {
  const gateway = await startGateway(t, "demo");
  const { page } = await openPage(t, `${gateway}#recordings`, phone);
  await eventually(() => api(gateway, "recordings", "POST", { service: "3000-1", end: new Date(Date.now() + 14_000) }));
  await page.getByRole("link", { name: "Download" }).waitFor({ timeout: 60_000 });
  await page.getByRole("link", { name: "Play" }).tap();
  await hear(page, "rising");

  await openScreen(page, "Recordings");
  const leftAt = await position(page);
  await hear(page, "silence");
  assert.ok((await position(page)) - leftAt < 0.3);

  await page.getByRole("link", { name: /^Go on at 0:0[2-9]/ }).tap();
  await watch(page, 1);
  assert.ok(Math.abs((await position(page)) - leftAt - 1) < 1);

  await page.keyboard.press("ArrowRight");
  await inView(page.getByRole("button", { name: "Play again" }));
  await openScreen(page, "Recordings");
  await page.getByRole("button", { name: "Delete" }).tap();
  await liftFinger();
  await page.getByRole("dialog").getByRole("button", { name: "Delete" }).tap();
  await inView(page.getByText("Nothing is recorded yet"));
});

/**
 * Opens the Recordings screen with some recordings scheduled, and returns a function that schedules another.
 * @param {import("node:test").TestContext} t
 */
async function withSchedule(t) {
  const gateway = await startGateway(t, "demo");
  const inHours = (/** @type {number} */ hours) => new Date(Date.now() + hours * 3600_000);
  const schedule = (/** @type {string} */ title, /** @type {number} */ hours) =>
    api(gateway, "recordings", "POST", { service: "3000-1", title, start: inHours(hours), end: inHours(hours + 1) });
  await eventually(() => schedule("Second", 4));
  await schedule("Third", 6);
  await schedule("Fourth", 8);

  const { page } = await openPage(t, `${gateway}#recordings`, phone);
  const titles = async () => (await api(gateway, "recordings")).map(({ title }) => title);
  const cancelOf = (/** @type {string} */ title) =>
    page.locator("article", { hasText: title }).getByRole("button", { name: "Cancel" });
  return { page, schedule, titles, cancelOf };
}

/**
 * Taps one spot twice, as slowly as a double tap can be.
 * @param {import("playwright-core").Locator} target
 */
async function doubleTap(target) {
  await target.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await target.boundingBox();
  const session = await target.page().context().newCDPSession(target.page());
  const start = Date.now() / 1000;
  for (const after of [0, 0.35]) {
    // The times are given, so that a busy machine cannot stretch them.
    const tap = { x: x + width / 2, y: y + height / 2, button: "left", clickCount: 1, timestamp: start + after };
    for (const type of ["mousePressed", "mouseReleased"])
      await session.send("Input.dispatchMouseEvent", { ...tap, type });
    await liftFinger();
  }
}

test("a double tap cancels one recording, and makes one", async (t) => {
  const { page, titles, cancelOf } = await withSchedule(t);
  await doubleTap(cancelOf("Second"));
  await eventually(async () => assert.deepEqual(await titles(), ["Third", "Fourth"]));

  await page.getByLabel("Title").fill("By time");
  await doubleTap(page.getByRole("button", { name: "Record", exact: true }));
  await inView(page.getByText("It is in the list above."));
  assert.deepEqual(await titles(), ["By time", "Third", "Fourth"]);
});

test("the focus stays with its card, and an error appears beside its button", async (t) => {
  const { page, schedule, titles, cancelOf } = await withSchedule(t);
  await cancelOf("Third").focus();
  await schedule("First", 2);
  await page.getByRole("heading", { name: "First" }).waitFor();
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "Third" }).waitFor({ state: "detached" });
  await page.keyboard.press("Enter");

  await page.route("**/api/v1/recordings/*", (route) => route.abort());
  await cancelOf("Fourth").tap();
  await inView(page.locator("article", { hasText: "Fourth" }).getByText("Cannot reach the gateway. Check that"));
  assert.deepEqual(await titles(), ["First", "Second", "Fourth"]);
});
