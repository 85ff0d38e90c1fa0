import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  binary,
  openPage,
  phone,
  review,
  sideways,
  startGateway,
  startProgram,
  stationCapture,
  tablet,
  temporaryFolder,
  tune,
  udpOf,
  watch,
  withoutRecords,
} from "./harness.js";

for (const [name, device] of Object.entries({
  phone: { ...phone, colorScheme: "dark" },
  sideways: { ...sideways, colorScheme: "light" },
  tablet: { ...tablet, colorScheme: "light" },
})) {
  test(`every screen (${name})`, async (t) => {
    const gateway = await startGateway(t, "demo");
    const { page, failures } = await openPage(t, gateway, device);
    await tune(page, "3000-4");
    await page.getByText("Encrypted channel").waitFor();
    await review(page, `${name}-encrypted`);

    await tune(page, "3000-1");
    await watch(page, 1);
    await page.tap("#player", { position: { x: 9, y: 9 } });
    await page.selectOption("#audio", "Spanish");
    await page.selectOption("#captions", "English");
    const caption = await page.waitForFunction(
      () => [...document.querySelector("video").textTracks].find(({ mode }) => mode === "showing")?.activeCues[0]?.text,
    );
    assert.match(await caption.jsonValue(), /^Pattern, \d\d:/);
    await page.tap("#player", { position: { x: 9, y: 9 } });
    await page.getByRole("button", { name: "Pause" }).tap();
    await review(page, `${name}-watch`);
    await page.getByRole("button", { name: "Back to live" }).tap();
    await watch(page, 1);
    assert.equal(await page.inputValue("#audio"), "Spanish");

    assert.equal(page.frames().length, 1, "no app runs until it is asked for");

    await page.keyboard.press("PageUp");
    await page.waitForURL("**/#watch/3000-2");

    await page.getByRole("link", { name: "Guide" }).tap();
    await page.locator(".slot.on").first().waitFor();
    await review(page, `${name}-guide`);
    await page.fill("#search", "carrier wave");
    await page.locator(".results button").first().tap();
    await page.getByRole("dialog").getByText("Two engineers").waitFor();
    await review(page, `${name}-details`);
    await page.keyboard.press("Escape");
    await page.getByRole("dialog").waitFor({ state: "hidden" });

    await page.getByRole("link", { name: "Signal" }).tap();
    await page.getByText("Technical details").tap();
    await page.waitForFunction(
      () => document.querySelector("#reception .plot path")?.getAttribute("d").split(",").length > 3,
    );
    await review(page, `${name}-signal`);

    await page.getByRole("link", { name: "Settings" }).tap();
    await page.getByLabel("Guide (XMLTV)").waitFor();
    await page.getByLabel("Location for emergency alerts").fill("36.17, -115.14");
    await page.getByRole("button", { name: "Save" }).tap();
    await page.getByText("Saved.").waitFor();
    await page.locator("main").evaluate((main) => main.scrollTo(0, 0));
    await review(page, `${name}-settings`);
    assert.deepEqual(failures, []);
  });
}

test("an alert appears at once; no signal and a lost connection say what to do", async (t) => {
  const folder = temporaryFolder(t);
  const pipe = join(folder, "pipe");
  execFileSync("mkfifo", [pipe]);
  const { url, child, exited } = await startProgram(t, binary, "serve", "--pace=fast", "--input", pipe);
  const { page } = await openPage(t, url, phone);
  await page.getByText("No channels yet").waitFor();
  await review(page, "phone-empty");

  // The station's first alert begins after 45 seconds. Only the tables that carry it and the channels arrive.
  const llsPort = 4937;
  const tables = withoutRecords(stationCapture(50), (record) => udpOf(record).readUInt16BE(2) !== llsPort);
  writeFileSync(pipe, tables);
  await page.getByText("The demo station is testing emergency alerts").first().waitFor();
  await tune(page, "3000-1");
  await page.locator("#curtain").getByText("Check the antenna").waitFor();
  await review(page, "phone-alert");
  assert.equal(await page.locator(".alert").count(), 1);
  await page.getByRole("button", { name: "Dismiss" }).tap();
  assert.equal(await page.locator(".alert").count(), 0);

  child.kill();
  await exited;
  await page.locator("#offline").getByText("Cannot reach the gateway").waitFor();
});

test("an active DVB notification shows, and a waiting one does not", async (t) => {
  const capture = join(temporaryFolder(t), "station.pcap");
  execFileSync(binary, ["transmit", "--out", capture, "--duration=96s"]);
  const { page } = await openPage(t, await startGateway(t, "serve", "--pace=fast", "--input", capture));
  await page.getByText("This notification came over FLUTE.").first().waitFor();
  assert.equal(await page.getByText("came over RTP").count(), 0);
});
