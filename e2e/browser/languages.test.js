import assert from "node:assert/strict";
import { test } from "node:test";
import { api, eventually, hear, openPage, openScreen, phone, startGateway, tune, watch } from "./harness.js";
import { caption } from "./probes.js";
import { scriptedInput } from "./signals.js";

/** @typedef {import("playwright-core").Page} Page */

// The demo's English is the rising tune, and its Spanish the falling one.

/** @param {Page} page */
async function zapAwayAndBack(page) {
  await tune(page, "3000-3");
  await hear(page, "rising");
  await tune(page, "3000-1");
}

test("Spanish that is chosen in the player outlives a change of channel and a reload", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo"), phone);
  await tune(page, "3000-1");
  await hear(page, "rising");
  await page.selectOption("#audio", "Spanish");
  await hear(page, "falling");
  await zapAwayAndBack(page);
  await hear(page, "falling");
  await page.reload();
  await hear(page, "falling");

  await openScreen(page, "Settings");
  await page.getByLabel("Preferred language").fill("English");
  await page.getByRole("button", { name: "Save" }).tap();
  await hear(page, "rising");
});

test("the browser's language counts, and the household's counts for more", async (t) => {
  const gateway = await startGateway(t, "demo");
  const { page } = await openPage(t, gateway, { ...phone, locale: "es-MX" });
  await tune(page, "3000-1");
  await hear(page, "falling");

  await api(gateway, "settings", "PATCH", { language: "Français, English" });
  await page.reload();
  await hear(page, "rising");
});

/**
 * Notes which sounds a page fetches. The function that it returns tells of those since it was last called.
 * @param {Page} page
 * @param {string} gateway
 */
async function followSounds(page, gateway) {
  const manifest = await eventually(async () => {
    const text = await (await fetch(`${gateway}live/3000-1/manifest.mpd`)).text();
    // Chromium's own player fails on the gaps that a playlist begins with while it has fewer than three segments.
    assert.match(text, /described.*? r="[3-9]"/s);
    return text;
  });
  const sounds = [...manifest.matchAll(/id="(spanish|english|described)".*?media="([^/]+\/)/gs)];
  let fetched = new Set();
  page.on("request", (request) => {
    const sound = sounds.find(([, , folder]) => request.url().includes(folder));
    if (sound) fetched.add(sound[1]);
  });
  return () => {
    const names = [...fetched];
    fetched = new Set();
    return names;
  };
}

for (const engine of ["dash", "hls"]) {
  test(`a sound's role and language are kept, and nothing else is fetched (${engine})`, async (t) => {
    const gateway = await startGateway(t, "serve", scriptedInput(t, "languages"));
    const { page } = await openPage(t, gateway, phone);
    const fetchedSounds = await followSounds(page, gateway);
    await page.evaluate((name) => localStorage.setItem("engine", name), engine);
    await page.reload();
    await tune(page, "3000-1");
    await watch(page, 1, 10);
    assert.deepEqual(fetchedSounds(), ["english"], "the station lists Spanish first");
    assert.deepEqual((await page.locator("#audio option").allTextContents()).toSorted(), [
      "English",
      "English, audio description",
      "Spanish",
    ]);

    for (const [name, id] of [
      ["English, audio description", "described"],
      ["Spanish", "spanish"],
    ]) {
      await page.selectOption("#audio", name);
      await eventually(() => assert.deepEqual(fetchedSounds(), [id]));
      await page.reload();
      await watch(page, 2, 10);
      assert.deepEqual(fetchedSounds(), [id]);
      assert.equal(await page.inputValue("#audio"), name);
    }
  });
}

test("the captions' language outlives a reload, and turning them off and on", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "serve", scriptedInput(t, "languages")), phone);
  const read = (/** @type {RegExp} */ words) =>
    eventually(async () => assert.match(await page.evaluate(caption), words));
  await tune(page, "3000-1");
  await watch(page, 0.2);
  await page.selectOption("#captions", "Spanish");
  await read(/^Guion/);
  await page.reload();
  await read(/^Guion/);
  await page.keyboard.press("c");
  await read(/^$/);
  await page.keyboard.press("c");
  await read(/^Guion/);
});
