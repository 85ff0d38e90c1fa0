// The page in Firefox and in WebKitGTK. scripts/in-namespace.sh runs this, so that neither can reach the internet and
// both know the gateway by its name.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { api, byName, eventually, liftFinger, startGateway, temporaryFolder } from "../browser/harness.js";
import { caption } from "../browser/probes.js";
import { alert, alertStation, quietStation } from "../browser/signals.js";
import { openFirefox } from "./firefox.js";
import { againIfFrozen, openWebKit } from "./webkit.js";

/** @typedef {import("./webdriver.js").DrivenPage} DrivenPage */

/**
 * Waits until the picture has run for some seconds with no curtain over it, and returns its time and width.
 * WebKit's count of frames starts again at times, so this goes by the time.
 * @param {DrivenPage} page
 * @param {number} seconds
 */
async function watch(page, seconds) {
  const seen = await page.evaluate(async (wanted) => {
    const video = document.querySelector("video");
    let played = 0;
    for (const deadline = performance.now() + 60_000; played < wanted && performance.now() < deadline;) {
      const before = video.currentTime;
      await new Promise((resolve) => setTimeout(resolve, 200));
      const step = video.currentTime - before;
      if (step > 0 && step < 1.5 && !document.querySelector("#curtain").textContent) played += step;
    }
    const curtain = document.querySelector("#curtain").textContent;
    return { played, curtain, time: video.currentTime, width: video.videoWidth, isMuted: video.muted };
  }, seconds);
  assert.ok(seen.played >= seconds, `the picture advanced only ${seen.played.toFixed(1)} s, under "${seen.curtain}"`);
  assert.equal(seen.isMuted, false);
  return seen;
}

/**
 * Asserts that the window shows the bright bars of the built-in station's test pattern.
 * @param {DrivenPage} page
 * @param {string} name
 */
async function seePattern(page, name) {
  const input = await page.screenshot(name);
  const args = "-v error -i - -s 160x100 -f rawvideo -pix_fmt rgb24 -".split(" ");
  const pixels = execFileSync("ffmpeg", args, { input });
  let magenta = 0;
  for (let at = 0; at < pixels.length; at += 3) {
    if (pixels[at] > 200 && pixels[at + 1] < 70 && pixels[at + 2] > 200) magenta++;
  }
  assert.ok(magenta > 200, `only ${magenta} points of the window have the pattern's magenta`);
}

for (const [name, open] of Object.entries({ firefox: openFirefox, webkit: openWebKit })) {
  const watchAll = againIfFrozen(async (t) => {
    const station = await alertStation(t);
    const gateway = await startGateway(t, "serve", ...quietStation(t), station.input);
    const page = await open(t);
    await page.goto(byName(gateway));
    assert.equal(await page.evaluate(() => isSecureContext), false);

    await page.click('[data-service="3000-1"]');
    assert.equal((await watch(page, 5)).width, 640);
    await seePattern(page, `${name}-live`);
    await page.press("c");
    await eventually(async () => assert.match(await page.evaluate(caption), /^Pattern/));
    await page.press(" ");
    assert.equal((await page.see("#remark")).text, "Paused");
    await page.screenshot(`${name}-paused`);
    await page.press(" ");
    await watch(page, 1);

    const { time } = (await api(gateway, "guide/channels?service=3000-1"))[0];
    await api(gateway, "recordings", "POST", {
      service: "3000-1",
      title: "Kept",
      end: new Date(Date.parse(time) + 12_000),
    });
    await page.click('[data-service="3000-2"]');
    await watch(page, 9);
    await page.click('nav [href="#recordings"]');
    await page.see("[data-recording] a[download]");
    await page.click("[data-recording] a.primary");
    assert.ok((await watch(page, 3)).time < 7, "a recording plays from its start");
    assert.equal((await page.see("#showing h2")).text, "Kept");
    await seePattern(page, `${name}-recording`);

    await page.press("f");
    await eventually(async () => assert.ok(await page.evaluate(() => document.fullscreenElement !== null)));
    station.onAir = alert("1", "Tornado warning", { text: "Take cover now. ".repeat(62) });
    assert.equal((await page.see("#alerts h2")).text, "Tornado warning");
    await page.see("#player");
    await page.screenshot(`${name}-alert`);
    await liftFinger();
    await page.click('#alerts [aria-label="Dismiss"]');
    await eventually(async () =>
      assert.equal(await page.evaluate(() => document.querySelector("#alerts").innerText), ""),
    );
  });

  test(`${name} plays live TV and a recording, and shows an alert`, watchAll);
}

test("webkit plays HEVC that is larger than its screen, and not the conversion", async (t) => {
  const path = join(temporaryFolder(t), "hevc.ts");
  const sources = "-f lavfi -i testsrc2=s=1920x1080:r=10 -f lavfi -i sine=r=48000 -t 8 -pix_fmt yuv420p";
  const codecs = "-c:v libx265 -preset ultrafast -g 10 -x265-params log-level=none -c:a aac";
  execFileSync("ffmpeg", [...`-v error ${sources} ${codecs}`.split(" "), path]);
  const gateway = await startGateway(t, "serve", "--pace=fast", "--input", path);
  await eventually(async () => assert.ok((await api(gateway, "services"))[0].tracks[0].converted));

  const page = await openWebKit(t);
  await page.goto(byName(gateway));
  await page.click("[data-service]");
  assert.equal((await watch(page, 2)).width, 1920);
  assert.equal((await api(gateway, "status")).conversions, 0);
});
