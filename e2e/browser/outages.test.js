import assert from "node:assert/strict";
import { test } from "node:test";
import {
  api,
  binary,
  eventually,
  inView,
  openPage,
  openScreen,
  phone,
  review,
  sideways,
  startGateway,
  startProgram,
  tune,
  watch,
} from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */

/**
 * Returns how many seconds pass until the picture has moved by one.
 * @param {Page} page
 */
async function secondsUntilMoving(page) {
  const start = Date.now();
  await watch(page, 1, 10);
  return (Date.now() - start) / 1000 - 1;
}

// The page once took 20 s. A quiet machine needs about 2.
const recoverySeconds = 9;

test("a network that is cut in full screen gets words and icons", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo"), sideways);
  await tune(page, "3000-1");
  await watch(page, 1);
  await page.keyboard.press("f");
  await page.waitForFunction(() => document.fullscreenElement);
  await page.context().setOffline(true);

  await inView(page.locator("#curtain").getByText("Cannot reach the gateway"));
  await inView(page.getByRole("button", { name: "Leave full screen" }));
  assert.ok(await page.locator("#live").isHidden());
  for (const id of ["#curtain", "#full", "#mute"]) {
    assert.ok(await page.locator(`${id} use`).evaluate((use) => use.getBBox().width > 10), `${id} has its icon`);
  }
  await review(page, "sideways-offline");

  await page.context().setOffline(false);
  assert.ok((await secondsUntilMoving(page)) < recoverySeconds);
});

for (const way of ["killed", "frozen"]) {
  test(`a gateway that is ${way} for 11 s is not called live, and plays as soon as it is back`, async (t) => {
    const first = await startProgram(t, binary, "demo");
    const { page } = await openPage(t, first.url, phone);
    await tune(page, "3000-1");
    await watch(page, 2);
    await inView(page.getByRole("button", { name: "Live", exact: true }));

    first.child.kill(way === "killed" ? "SIGKILL" : "SIGSTOP");
    try {
      await page.waitForTimeout(11_000);
      await inView(page.locator("#curtain").getByText("Cannot reach the gateway"));
      assert.ok(await page.locator("#live").isHidden());
    } finally {
      first.child.kill("SIGCONT");
    }

    if (way === "killed") await startProgram(t, binary, "demo", `--listen=${new URL(first.url).host}`);
    const seconds = await secondsUntilMoving(page);
    t.diagnostic(`it played again after ${seconds.toFixed(1)} s`);
    assert.ok(seconds < recoverySeconds);
    await watch(page, 3);
  });
}

test("a ruined signal is called so on every screen", async (t) => {
  const gateway = await startGateway(t, "demo", "--loss=20");
  const { page } = await openPage(t, `${gateway}#status`, phone);
  await inView(page.getByRole("heading", { name: "The signal is too weak" }), 40);
  await inView(page.getByText("Move or turn the antenna, and check its cable.").first());
  assert.doesNotMatch(await page.locator("main").innerText(), /SLT|signed|live|good/);
  await review(page, "phone-ruined-signal");

  for (const screen of ["Guide", "Recordings", "Settings", "Watch"]) {
    await openScreen(page, screen);
    await inView(page.locator("#trouble").getByText("is too weak to watch"));
  }

  await tune(page, "3000-1");
  await inView(page.locator("#player").getByText("The signal is too weak"));
  assert.ok(await page.getByRole("button", { name: "Live", exact: true }).isHidden());
  await review(page, "phone-ruined-picture");
});

test("strict signatures that refuse every channel say so on every screen", async (t) => {
  const { page } = await openPage(t, await startGateway(t, "demo", "--strict-signatures"), phone);
  await inView(page.locator("#trouble").getByText("their stations' emergency alerts are not shown"));
  await openScreen(page, "Signal");
  await inView(page.getByRole("heading", { name: "Channels and alerts are being refused" }));
});

test("figures from a gateway that has gone are not shown", async (t) => {
  const { url, child } = await startProgram(t, binary, "demo");
  const { page } = await openPage(t, `${url}#status`, phone);
  await inView(page.getByRole("heading", { name: "The signal is good" }));
  assert.deepEqual(await api(url, "health"), []);
  await page.getByText("Technical details").tap();
  await inView(page.getByText(/bit\/s/).first());

  child.kill();
  await inView(page.getByRole("heading", { name: "The signal is not known" }));
  await eventually(async () => assert.doesNotMatch(await page.locator("main").innerText(), /bit\/s|receiving|live/));
});
