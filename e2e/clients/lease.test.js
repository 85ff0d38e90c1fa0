import assert from "node:assert/strict";
import { test } from "node:test";
import { openPage, phone, position, startGateway, tune, watch } from "../browser/harness.js";

test("a pause outlives a phone that has been off the network for more than a minute", async (t) => {
  const gateway = await startGateway(t, "demo", "--timeshift=6s");
  const { page } = await openPage(t, gateway, phone);
  await tune(page, "3000-1");
  await watch(page, 1);
  const leased = page.waitForResponse(/api\/v1\/pauses/);
  await page.keyboard.press("k");
  await leased;
  const pausedAt = await position(page);

  // A page that has been left has no connection at all, like one on a phone that is locked.
  await page.goto("about:blank");
  await page.waitForTimeout(80_000);
  await page.goBack();
  await page.getByRole("button", { name: "Play" }).tap();
  await watch(page, 2);
  assert.ok(Math.abs((await position(page)) - pausedAt - 2) < 1, "it goes on where it was paused");
});
