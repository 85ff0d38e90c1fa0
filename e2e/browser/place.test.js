import assert from "node:assert/strict";
import { test } from "node:test";
import {
  api,
  eventually,
  inView,
  openPage,
  openScreen,
  phone,
  position,
  startGateway,
  tune,
  watch,
} from "./harness.js";
import { scriptedInput } from "./signals.js";

test("behind live, the page names the programme on the screen, and a reload keeps the place", async (t) => {
  const gateway = await startGateway(t, "serve", scriptedInput(t, "border"));
  const { page } = await openPage(t, gateway, phone);
  const onAir = async () => (await api(gateway, "guide/channels?service=3000-1"))[0].now.title;
  const heading = (/** @type {string} */ name) => page.locator("#showing").getByRole("heading", { name });
  await tune(page, "3000-1");
  await watch(page, 4);
  await page.keyboard.press("k");
  const pausedAt = await position(page);
  const [first, second] = (await api(gateway, "guide?service=3000-1&from=2027-01-15T11:59:50Z&limit=2")).map(
    ({ title }) => title,
  );
  await eventually(async () => assert.equal(await onAir(), second));

  await openScreen(page, "Guide");
  await page.reload();
  await openScreen(page, "Watch");
  await inView(page.getByText("Paused", { exact: true }));
  await eventually(async () => assert.ok(Math.abs((await position(page)) - pausedAt) < 1.5));
  await inView(page.locator("#channels").getByText(second, { exact: true }).first());
  await inView(heading(first));
  assert.equal(await page.evaluate(() => navigator.mediaSession.metadata.title), first);

  await page.getByRole("button", { name: "Record" }).tap();
  await page.getByRole("dialog").getByRole("button", { name: "Record", exact: true }).tap();
  await inView(page.getByText("This programme is in your recordings"));
  assert.equal((await api(gateway, "recordings"))[0].title, first);
  await page.goBack();

  await page.getByRole("button", { name: "Back to live" }).tap();
  await inView(heading(second));
  assert.equal(await page.evaluate(() => navigator.mediaSession.metadata.title), second);
});

test("a place that is gone is said to be, also after a reload", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo", "--timeshift=6s", "--pause=0"), phone);
  await tune(page, "3000-1");
  await watch(page, 1);
  await page.keyboard.press("k");
  await inView(page.getByText("Paused. This place is no longer kept"));

  await page.reload();
  await page.getByRole("button", { name: "Play" }).tap();
  await watch(page, 1);
  await inView(page.getByText("The place where you were is no longer kept"));
});
