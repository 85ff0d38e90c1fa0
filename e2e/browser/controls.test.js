import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import {
  byName,
  desktop,
  eventually,
  hear,
  inView,
  openPage,
  openScreen,
  phone,
  position,
  review,
  sideways,
  startGateway,
  tune,
  watch,
} from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */

test("an encrypted channel silences the one before it, and the other screens name what sounds", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo"), phone);
  await tune(page, "3000-3");
  await hear(page, "rising");
  await tune(page, "3000-4");
  await inView(page.getByText("Encrypted channel"));
  await hear(page, "silence");

  await page.getByRole("button", { name: "Channel down" }).tap();
  await openScreen(page, "Guide");
  await inView(page.locator("#playing").getByText("4.1 MMTP"));
  await hear(page, "rising");
  await page.getByRole("button", { name: "Stop watching" }).tap();
  await hear(page, "silence");
});

test("ten quick taps on Channel up make ten changes", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo"), phone);
  await tune(page, "3000-1");
  await watch(page, 1);
  await page.tap("#player", { position: { x: 100, y: 9 } });
  const up = page.getByRole("button", { name: "Channel up" });
  await inView(up);

  const { x, y } = await up.boundingBox();
  const titles = [];
  for (let i = 0; i < 10; i++) {
    await page.touchscreen.tap(x + 20, y + 20);
    titles.push((await page.title()).slice(0, 3));
  }
  assert.equal(titles.join(" "), "3.1 4.1 2.1 3.1 4.1 2.1 3.1 4.1 2.1 3.1");
  await watch(page, 1);
});

test("the keys work wherever the focus has been left", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo"), desktop);
  /** @param {string} key */
  async function pauseAndPlayWith(key) {
    await page.keyboard.press(key);
    await inView(page.getByText("Paused", { exact: true }), 3);
    await page.keyboard.press(key);
    await watch(page, 0.5);
  }

  await tune(page, "3000-1");
  await watch(page, 1);
  await pauseAndPlayWith("Space");
  await pauseAndPlayWith("K");

  await page.hover("#player");
  await page.getByRole("button", { name: "Mute" }).click();
  await pauseAndPlayWith("Space");
  await hear(page, "silence");

  await page.focus("#audio");
  await pauseAndPlayWith("k");
  await page.keyboard.press("M");
  await hear(page, "rising");

  await page.keyboard.press("Shift+Tab");
  await page.keyboard.press("Space");
  await inView(page.getByRole("button", { name: "Unmute" }));
});

test("a drag that ends where it began leaves the seek bar running", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo"), desktop);
  await tune(page, "3000-1");
  await watch(page, 4);
  await page.hover("#player");
  const { x, y, width, height } = await page.locator("#seek").boundingBox();
  assert.ok(height >= 44, `the bar is ${height} px high`);

  const dragStart = [x + width / 2, y + height / 2];
  await page.mouse.move(...dragStart);
  await page.mouse.down();
  await page.mouse.move(x + width / 4, dragStart[1]);
  await page.mouse.move(...dragStart);
  // A browser sends no change if the value is the one that the drag began with. That cannot be hit on a moving bar.
  await page.evaluate(() => addEventListener("change", (event) => event.stopPropagation(), { capture: true }));
  await page.mouse.up();

  await watch(page, 2);
  assert.ok(Math.abs(Number(await page.inputValue("#seek")) - (await position(page))) < 0.7);
});

/**
 * Returns the lowest row of the window that has any of a caption in it, or -1.
 * @param {Page} page
 */
async function lowestCaptionRow(page) {
  const input = await page.screenshot({ scale: "css" });
  const pixels = execFileSync("ffmpeg", "-v error -i - -f rawvideo -pix_fmt rgb24 -".split(" "), {
    input,
    maxBuffer: 1 << 26,
  });
  const { width, height } = page.viewportSize();
  const isCaption = (/** @type {number} */ at) => pixels[at] === 1 && pixels[at + 1] === 102 && pixels[at + 2] === 3;
  for (let at = 3 * (width * height - 1); at >= 0; at -= 3) {
    if (isCaption(at)) return Math.floor(at / 3 / width);
  }
  return -1;
}

for (const [name, device] of Object.entries({ phone, sideways })) {
  test(`captions lie clear of the controls (${name})`, async (t) => {
    const { page } = await openPage(t, await startGateway(t, "demo"), device);
    await page.evaluate(() => {
      const sheet = [...document.styleSheets].at(-1);
      sheet.insertRule("video::cue { background: rgb(1, 102, 3) }", sheet.cssRules.length);
    });
    await tune(page, "3000-1");
    await watch(page, 1);
    await page.keyboard.press("c");
    await watch(page, 2);
    await page.keyboard.press("k");
    await inView(page.locator("#bar"));

    const row = await lowestCaptionRow(page);
    const pause = await page.locator("#pause").boundingBox();
    const bar = await page.locator("#bar").boundingBox();
    assert.ok(row > pause.y + pause.height && row <= bar.y, `captions end at ${row}, and the bar begins at ${bar.y}`);
    await review(page, `${name}-captions`);
  });
}

test("a start that the browser has muted offers sound until it is tapped", async (t) => {
  const gateway = await startGateway(t, "demo");
  const { page } = await openPage(t, "about:blank", phone);
  // The test's own calls count as taps with the browser, so a browser's rule is put in by hand.
  await page.addInitScript(() => {
    const { play } = HTMLMediaElement.prototype;
    let hasTapped = false;
    addEventListener("click", () => (hasTapped = true), { capture: true });
    HTMLMediaElement.prototype.play = function () {
      return this.muted || hasTapped ? play.call(this) : Promise.reject(new DOMException("", "NotAllowedError"));
    };
  });
  await page.goto(byName(`${gateway}#watch/3000-1`));
  await watch(page, 5);
  await hear(page, "silence");

  const offer = page.getByRole("button", { name: "Tap for sound" });
  await inView(offer);
  await review(page, "phone-tap-for-sound");
  await offer.tap();
  await hear(page, "rising");
  await eventually(async () => assert.ok(await offer.isHidden()));
});
