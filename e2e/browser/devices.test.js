import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  corpusCapture,
  openPage,
  phone,
  review,
  root,
  startGateway,
  startProgram,
  tablet,
  temporaryFolder,
  tune,
  watch,
} from "./harness.js";

test("a build without Shaka plays native HLS, behind a password", async (t) => {
  const folder = temporaryFolder(t);
  const vendored = ["shaka-player.js", "shaka-player.LICENSE.txt"].map((name) => [
    join(root, "ui/static/vendor", name),
    "",
  ]);
  writeFileSync(join(folder, "overlay.json"), JSON.stringify({ Replace: Object.fromEntries(vendored) }));
  execFileSync("go", ["build", "-overlay", join(folder, "overlay.json"), "-o", folder, "./cmd/atsc3gw"], {
    cwd: root,
    env: { ...process.env, CGO_ENABLED: "0" },
  });
  const { url } = await startProgram(t, join(folder, "atsc3gw"), "demo", "--password=secret");
  const { page, failures } = await openPage(t, url, {
    ...phone,
    httpCredentials: { username: "", password: "secret" },
  });
  await tune(page, "3000-3");
  await watch(page, 3);
  assert.match(
    await page.evaluate(() => document.querySelector("video").src),
    /\/t\/\w+\/live\/3000-3\/master\.m3u8\?rewind=true&hevc=none$/,
  );
  await tune(page, "3000-2");
  assert.deepEqual((await watch(page, 10)).toSorted(), [480, 640]);
  assert.deepEqual(failures, []);
});

test("a phone that refuses even muted autoplay gets a Play button", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo"), phone);
  await page.evaluate(() => {
    const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
    video.autoplay = false;
    video.play = () => Promise.reject(new DOMException("saving power", "NotAllowedError"));
  });
  await tune(page, "3000-1");
  const button = page.locator("#curtain").getByRole("button", { name: "Play" });
  await button.waitFor();
  await review(page, "phone-play");
  await page.evaluate(() => Reflect.deleteProperty(document.querySelector("video"), "play"));
  await button.click();
  await watch(page, 2);
  assert.equal(await page.evaluate(() => document.querySelector("video").muted), false);
});

test("KSNV plays converted to H.264, with its captions, and the page says why it is silent", async (t) => {
  const capture = corpusCapture(t, "route-ksnv");
  if (!capture) return;

  const gateway = await startGateway(t, "serve", "--pace=fast", "--input", capture);
  const { page, failures } = await openPage(t, gateway, tablet);
  await page.evaluate(() => localStorage.setItem("captions", "on"));
  await page.getByText("Ended", { exact: true }).waitFor();
  await tune(page, "50-5004");
  await page.getByText("this browser cannot decode AC-4").waitFor();
  assert.deepEqual(await watch(page, 4, 30), [1280]);
  await page.waitForFunction(() =>
    [...document.querySelector("video").textTracks].some(({ cues }) =>
      [...(cues ?? [])].some(({ text }) => text.includes("TEMPERATURES")),
    ),
  );
  await review(page, "tablet-ksnv");
  assert.deepEqual(failures, []);
});
