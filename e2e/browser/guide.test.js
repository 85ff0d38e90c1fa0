import assert from "node:assert/strict";
import { test } from "node:test";
import { api, eventually, inView, liftFinger, openPage, phone, review, sideways, startGateway } from "./harness.js";
import { scriptedInput } from "./signals.js";

/**
 * Opens the guide of a capture that begins just before noon on Friday, 15 January 2027.
 * @param {import("node:test").TestContext} t
 * @param {import("playwright-core").BrowserContextOptions} device
 */
async function openGuide(t, device) {
  const gateway = await startGateway(t, "serve", "--pace=fast", scriptedInput(t, "border"));
  await eventually(async () => assert.equal((await api(gateway, "status")).inputs[0].state, "ended"));
  const { page } = await openPage(t, `${gateway}#guide`, { locale: "en-GB", timezoneId: "UTC", ...device });
  await page.locator(".slot.on").first().waitFor();
  return { gateway, page };
}

test("the guide has dates and a choice of days, and Later passes over nothing", async (t) => {
  const { page } = await openGuide(t, phone);
  const hour = (/** @type {string} */ text) => page.locator(".hours").getByText(text, { exact: true });
  await inView(hour("Fri 15 Jan"));

  // A phone shows one hour.
  for (const times of [
    ["12:00", "12:30"],
    ["13:00", "13:30"],
    ["14:00", "14:30"],
  ]) {
    for (const time of times) await inView(hour(time));
    await page.getByRole("button", { name: "Later" }).tap();
  }
  await inView(hour("15:00"));
  await page.getByRole("button", { name: "Earlier" }).tap();
  await inView(hour("14:00"));

  await page.getByLabel("Day").selectOption({ label: "Sat 16 Jan" });
  await eventually(async () =>
    assert.equal(await page.getByLabel("Day").locator(":checked").textContent(), "Sat 16 Jan"),
  );
  await page.getByRole("button", { name: "Now" }).tap();
  await inView(hour("12:00"));
});

test("the guide's date follows a scroll past midnight", async (t) => {
  const { page } = await openGuide(t, { ...phone, timezoneId: "Pacific/Noumea" });
  await inView(page.locator(".hours .head").getByText("Fri 15 Jan"));
  await page.locator(".timetable").evaluate((grid) => grid.scrollTo(500, 0));
  await inView(page.locator(".hours .head").getByText("Sat 16 Jan"));
  assert.equal(await page.getByLabel("Day").locator(":checked").textContent(), "Sat 16 Jan");
});

test("the guide goes on changing while it has the focus", async (t) => {
  const { gateway, page } = await openGuide(t, phone);
  const [airing] = await api(gateway, "guide?service=3000-1&from=2027-01-15T13:00:00Z&limit=1");
  const slot = page.getByRole("group", { name: "2.1 Pattern" }).getByRole("button", { name: airing.title }).first();
  await slot.focus();

  await page.route("**/api/v1/guide?from=*", async (route) => {
    const url = route.request().url().replace("atsc3gw.local", "127.0.0.1");
    const airings = await (await fetch(url)).json();
    await route.fulfill({ json: airings.map((one) => ({ ...one, title: `New: ${one.title}` })) });
  });
  await page.evaluate(() => document.dispatchEvent(new Event("visibilitychange")));
  await eventually(async () =>
    assert.match(await page.locator(":focus").innerText(), new RegExp(`^New: ${airing.title}`)),
  );

  // The route asks the gateway, which stops when the test ends.
  await page.unrouteAll({ behavior: "wait" });
});

test("a search finds channels, and says when it has cut its list", async (t) => {
  const { gateway, page } = await openGuide(t, phone);
  const [airing] = await api(gateway, "guide?from=now&limit=1");
  const many = Array.from({ length: 101 }, (_, i) => ({ ...airing, start: new Date(1.8e12 + i * 3600_000) }));
  await page.route("**/api/v1/guide?*q=news", (route) => route.fulfill({ json: many }));
  await page.fill("#search", "news");
  await inView(page.getByText("Only the first 100 programmes are shown"));
  await review(page, "phone-search");

  for (const words of ["mmtp", "4.1", "4-1"]) {
    await page.fill("#search", words);
    await eventually(async () =>
      assert.match(await page.locator(".results button").first().innerText(), /4.1 MMTP\nChannel/),
    );
    await page.fill("#search", "");
    await page.locator(".timetable").waitFor();
  }
  await page.fill("#search", "4.1");
  await page.locator(".results button").first().tap();
  await inView(page.locator("#showing").getByText("4.1 MMTP"));
});

test("Back closes a dialog, and a dialog opens at its top", async (t) => {
  const { page } = await openGuide(t, sideways);
  const dialog = page.getByRole("dialog");
  for (let i = 0; i < 2; i++) {
    await liftFinger();
    await page.locator(".slot.on").first().dblclick();
    await inView(dialog.getByRole("heading"));
    assert.ok(await dialog.evaluate((box) => (box.scrollTo(0, 500), box.scrollTop > 0)), "it is long enough to scroll");

    await page.goBack();
    await dialog.waitFor({ state: "hidden" });
    await inView(page.getByLabel("Day"));
  }
});
