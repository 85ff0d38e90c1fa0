import assert from "node:assert/strict";
import { test } from "node:test";
import {
  binary,
  byName,
  corpusCapture,
  desktop,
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
import { alert, alertStation, quietStation } from "./signals.js";

const longText = "Take cover now in a basement or an inner room. ".repeat(22).slice(0, 995) + " END.";

for (const [name, device] of Object.entries({ phone, sideways, desktop })) {
  test(`a long alert is in view everywhere, and covers nothing (${name})`, async (t) => {
    const station = await alertStation(t);
    const gateway = await startGateway(t, "serve", ...quietStation(t), station.input);
    const { page } = await openPage(t, gateway, device);
    const dismiss = page.getByRole("button", { name: "Dismiss" });
    const scroll = (/** @type {number} */ by) => page.locator("main").evaluate((main, y) => main.scrollBy(0, y), by);
    async function seeAlert() {
      await inView(page.getByRole("heading", { name: "Tornado warning" }));
      await inView(page.getByText(/until further notice. From Weather Service. For Clark County, Nevada./));
      await inView(dismiss);
    }

    await tune(page, "3000-1");
    await watch(page, 1);
    await openScreen(page, "Settings");
    await scroll(10);
    station.onAir = alert("1", "Tornado warning", { text: longText });
    await seeAlert();

    for (const screen of ["Guide", "Recordings", "Signal", "Settings", "Watch"]) {
      await openScreen(page, screen);
      await scroll(5000);
      await seeAlert();
    }

    await scroll(-5000);
    await inView(page.locator("#player"));
    await review(page, `${name}-long-alert`);

    await page.keyboard.press("f");
    await page.waitForFunction(() => document.fullscreenElement);
    await seeAlert();
    await inView(page.locator("#player"));

    await page.keyboard.press("r");
    await inView(page.getByRole("dialog"));
    await seeAlert();
    await review(page, `${name}-alert-over-dialog`);

    const text = page.locator(".alert > div");
    await text.hover();
    await page.mouse.wheel(0, 5000);
    await eventually(async () =>
      assert.ok(await text.evaluate((box) => box.scrollTop + box.clientHeight >= box.scrollHeight - 1)),
    );
    await inView(dismiss);
    await dismiss.click();
    assert.equal(await dismiss.count(), 0);
  });
}

for (const [name, device] of Object.entries({ phone, sideways })) {
  test(`a short instruction can be read beside a long alert (${name})`, async (t) => {
    const station = await alertStation(t);
    station.onAir = alert("1", "Flash flood", { text: longText }) + alert("2", "Tornado", { text: "Go to a cellar." });
    const { page } = await openPage(t, await startGateway(t, "serve", station.input), device);
    await inView(page.getByText("Go to a cellar."));
    await inView(page.getByRole("heading", { name: "Flash flood" }));
    await review(page, `${name}-two-alerts`);

    for (const id of ["3", "4", "5", "6"]) station.onAir += alert(id, `Alert ${id}`, { text: "Stay indoors." });
    await inView(page.getByText("6 alerts. Scroll to read them all."));
    await inView(page.getByRole("heading", { name: "Alert 6" }));
    await review(page, `${name}-six-alerts`);
  });
}

test("a double tap dismisses one alert, and that outlives a reload", async (t) => {
  const station = await alertStation(t);
  station.onAir = alert("1", "Tornado warning") + alert("2", "Flash flood") + alert("3", "Flash flood");
  const { page } = await openPage(t, await startGateway(t, "serve", station.input), phone);
  const headlines = () => page.locator("#alerts h2").allTextContents();
  await eventually(async () => assert.deepEqual(await headlines(), ["Flash flood", "Tornado warning"]));

  await page.getByRole("button", { name: "Dismiss" }).first().dblclick();
  assert.deepEqual(await headlines(), ["Tornado warning"]);

  await page.reload();
  await inView(page.getByRole("heading", { name: "Tornado warning" }));
  assert.deepEqual(await headlines(), ["Tornado warning"]);
});

test("Nevada's two weekly tests are told apart by their times", async (t) => {
  const capture = corpusCapture(t, "aeat-nevada");
  if (!capture) return;

  const options = { ...phone, locale: "en-US", timezoneId: "America/Los_Angeles" };
  const { page } = await openPage(t, await startGateway(t, "serve", "--input", capture), options);
  const rest =
    "From nextgenbroadcast.com, on KSNV. For Clark County, Nevada; Lincoln County, Nevada; Nye County, Nevada.";
  await inView(page.getByText(`Thu, Jan 20, 1:27 PM until 2:27 PM. ${rest}`));
  await inView(page.getByText(`Thu, Jan 20, 1:06 PM until 2:06 PM. ${rest}`));
  await review(page, "phone-nevada");
});

test("an alert comes through a failed request, a dropped socket, a dismissal and a restart", async (t) => {
  const station = await alertStation(t);
  const { input } = station;
  const first = await startProgram(t, binary, "serve", input);
  const { page } = await openPage(t, "about:blank", phone);
  const sockets = [];
  await page.routeWebSocket("**/updates", (socket) => void sockets.push(socket, socket.connectToServer()));
  await page.route("**/api/v1/apps", (route) => route.fulfill({ status: 500, json: { error: "a bad list" } }));
  let hasFailed = false;
  await page.route("**/api/v1/alerts", async (route) => {
    if (hasFailed || !station.onAir) return route.continue();
    hasFailed = true;
    return route.abort("connectionreset");
  });
  await page.goto(byName(first.url));
  await page.evaluate(() => {
    const video = document.querySelector("video");
    video.webkitDisplayingFullscreen = true;
    video.webkitExitFullscreen = () => (video.webkitDisplayingFullscreen = false);
  });

  station.onAir = alert("1", "Tornado watch");
  await page.getByRole("heading", { name: "Tornado watch" }).waitFor();
  assert.ok(hasFailed);
  assert.equal(await page.evaluate(() => document.querySelector("video").webkitDisplayingFullscreen), false);

  await page.getByRole("button", { name: "Dismiss" }).click();
  await Promise.all(sockets.map((socket) => socket.close()));
  station.onAir = alert("1", "Tornado warning", { attributes: 'aeaType="update" refAEAId="1"' });
  await page.getByRole("heading", { name: "Tornado warning" }).waitFor();

  first.child.kill("SIGKILL");
  await first.exited;
  station.onAir += alert("2", "Flash flood");
  await startProgram(t, binary, "serve", input, `--listen=${new URL(first.url).host}`);
  await page.getByRole("heading", { name: "Flash flood" }).waitFor();
  assert.deepEqual((await page.locator("#alerts h2").allTextContents()).toSorted(), ["Flash flood", "Tornado warning"]);
  await review(page, "phone-alerts");
});

test("a spoken alert plays, and its picture shows", async (t) => {
  const { url } = await startProgram(t, binary, "demo");
  const { page } = await openPage(t, "about:blank", phone);
  const header = "52494646243e000057415645666d74201000000001000100401f0000401f00000100080064617461003e0000";
  const sound = Buffer.concat([Buffer.from(header, "hex"), Buffer.alloc(0x3e00, 0x80)]);
  const media = [
    { url: `data:audio/wav;base64,${sound.toString("base64")}`, use: "AEAtextAudio" },
    { url: "icon-192.png", contentType: "image/png", description: "The storm's path" },
  ];
  let alerts = [];
  await page.route("**/api/v1/alerts", (route) => route.fulfill({ json: alerts }));
  await page.goto(byName(url));
  await page.getByRole("link", { name: "Settings" }).click();

  alerts = [{ id: "1", priority: 4, headline: "Tornado warning", text: "Take cover.", media }];
  await page.evaluate(() => document.dispatchEvent(new Event("visibilitychange")));
  await page.waitForFunction(() => document.querySelector("#alerts audio")?.currentTime > 0.3);
  assert.equal(await page.getByAltText("The storm's path").evaluate((image) => image.naturalWidth), 192);
  await review(page, "phone-spoken-alert");
});
