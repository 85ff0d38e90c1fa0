import assert from "node:assert/strict";
import { test } from "node:test";
import {
  api,
  byName,
  eventually,
  inView,
  liftFinger,
  openPage,
  openScreen,
  phone,
  review,
  sideways,
  startGateway,
} from "./harness.js";

/**
 * @param {import("node:test").TestContext} t
 * @param {import("playwright-core").BrowserContextOptions} device
 */
async function openSettings(t, device) {
  const gateway = await startGateway(t, "demo");
  const { page } = await openPage(t, gateway, device);
  await inView(page.getByRole("link", { name: "Settings" }));
  await openScreen(page, "Settings");
  await page.getByText("Alerts are shown for: anywhere.").waitFor();

  async function save() {
    await liftFinger();
    await page.getByRole("button", { name: "Save" }).tap();
  }
  return { gateway, page, save };
}

for (const [name, device] of Object.entries({ phone, sideways })) {
  test(`a slip in a county's code is refused beside its field, and a county is picked by name (${name})`, async (t) => {
    const { gateway, page, save } = await openSettings(t, device);
    const home = page.getByLabel("Location for emergency alerts");
    await home.fill("fips:032030");
    await save();
    await inView(page.getByText("there is no county 030 in Nevada"));
    await inView(home);
    await review(page, `${name}-refused-county`);

    await home.fill("clark nev");
    await liftFinger();
    await page.getByRole("button", { name: "Clark County, Nevada" }).tap();
    await save();
    await inView(page.getByText("Saved.", { exact: true }));
    await page.getByText("Alerts are shown for: Clark County, Nevada.").waitFor();
    assert.equal((await api(gateway, "settings")).homeUnderstood, "Clark County, Nevada");
  });
}

test("saving leaves another device's changes alone, and an edit is not called saved", async (t) => {
  const { gateway, page, save } = await openSettings(t, phone);
  const language = page.getByLabel("Preferred language");
  await language.fill("Español");
  await save();
  await inView(page.getByText("Saved.", { exact: true }));

  await page.getByLabel("Show alerts that are not meant").check();
  await inView(page.getByText("Not saved yet."));
  await api(gateway, "settings", "PATCH", { language: "Français" });
  await eventually(async () => assert.equal(await language.inputValue(), "Français"));
  await save();
  await inView(page.getByText("Saved.", { exact: true }));

  const { languages, allAudiences } = await api(gateway, "settings");
  assert.deepEqual([languages, allAudiences], [["fr"], true]);
});

test("an address is copied, and Settings says what strictness costs and how a password is set", async (t) => {
  const { gateway, page } = await openSettings(t, phone);
  assert.equal(await page.evaluate(() => isSecureContext), false);
  await page.getByTitle("Copy: Guide (XMLTV)").tap();
  await inView(page.getByText("Copied."));
  await page.getByLabel("Tuner's address", { exact: true }).focus();
  await page.keyboard.press("Control+v");
  assert.equal(await page.getByLabel("Tuner's address", { exact: true }).inputValue(), byName(`${gateway}xmltv.xml`));

  for (const words of ["This also stops emergency alerts", "To set one, start the gateway with --password"]) {
    await page.getByText(words).evaluate((text) => text.scrollIntoView({ block: "center" }));
    await inView(page.getByText(words));
  }
});

test("a browser that is too old is told so, and one that stores nothing still works", async (t) => {
  const gateway = byName(await startGateway(t, "demo"));
  const { page, failures } = await openPage(t, "about:blank", phone);
  await page.addInitScript(() => {
    if (location.search === "?old") delete Array.prototype.toSorted;
    for (const name of ["localStorage", "sessionStorage"]) {
      Object.defineProperty(window, name, {
        get() {
          throw new DOMException("Access is denied.", "SecurityError");
        },
      });
    }
  });

  await page.goto(`${gateway}?old`);
  await inView(page.getByRole("heading", { name: "This browser is too old" }));
  await page.goto(gateway);
  await inView(page.getByText("2.1 Pattern"));
  assert.deepEqual(failures, []);
});
