import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { binary, openPage, phone, review, startProgram } from "./harness.js";

const captureHeader = Buffer.from("d4c3b2a102000400000000000000000000000400e4000000", "hex");

/**
 * Returns an AEAT as a record of a capture of raw IPv4.
 * @param {string} messages
 */
function alertRecord(messages) {
  const table = Buffer.concat([Buffer.from([4, 0, 0, 1]), gzipSync(`<AEAT>${messages}</AEAT>`)]);
  const headers = Buffer.from("450000000000000040110000c0000201e000173c1349134900000000", "hex");
  headers.writeUInt16BE(headers.length + table.length, 2);
  headers.writeUInt16BE(8 + table.length, 24);

  const record = Buffer.alloc(16);
  record.writeUInt32LE(Math.floor(Date.now() / 1000));
  record.writeUInt32LE(headers.length + table.length, 8);
  record.writeUInt32LE(headers.length + table.length, 12);
  return Buffer.concat([record, headers, table]);
}

/**
 * @param {string} id
 * @param {string} headline
 * @param {string} [more]
 */
const alert = (id, headline, more = "") =>
  `<AEA aeaId="${id}" priority="4" ${more}><Header expires="9999-12-31T23:59:59-08:00">` +
  `<EventDesc>${headline}</EventDesc></Header></AEA>`;

test("an alert comes through a failed request, a dropped socket, a dismissal and a restart", async (t) => {
  let onAir = "";
  const station = createServer((_, response) => {
    response.write(captureHeader);
    const repeat = setInterval(() => response.write(alertRecord(onAir)), 300);
    response.on("close", () => clearInterval(repeat));
  }).listen(0, "127.0.0.1");
  t.after(() => station.close().closeAllConnections());
  await once(station, "listening");
  const input = `--input=http://127.0.0.1:${station.address().port}/air.pcap`;

  const first = await startProgram(t, binary, "serve", input);
  const { page } = await openPage(t, "about:blank", phone);
  const sockets = [];
  await page.routeWebSocket("**/updates", (socket) => void sockets.push(socket, socket.connectToServer()));
  await page.route("**/api/v1/apps", (route) => route.fulfill({ status: 500, json: { error: "a bad list" } }));
  let hasFailed = false;
  await page.route("**/api/v1/alerts", async (route) => {
    if (hasFailed || !onAir) return route.continue();
    hasFailed = true;
    return route.abort("connectionreset");
  });
  await page.goto(first.url);
  await page.evaluate(() => {
    const video = document.querySelector("video");
    video.webkitDisplayingFullscreen = true;
    video.webkitExitFullscreen = () => (video.webkitDisplayingFullscreen = false);
  });

  onAir = alert("1", "Tornado watch");
  await page.getByRole("heading", { name: "Tornado watch" }).waitFor();
  assert.ok(hasFailed);
  assert.equal(await page.evaluate(() => document.querySelector("video").webkitDisplayingFullscreen), false);

  await page.getByRole("button", { name: "Dismiss" }).click();
  await Promise.all(sockets.map((socket) => socket.close()));
  onAir = alert("1", "Tornado warning", 'aeaType="update" refAEAId="1"');
  await page.getByRole("heading", { name: "Tornado warning" }).waitFor();

  first.child.kill("SIGKILL");
  await first.exited;
  onAir += alert("2", "Flash flood");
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
  await page.goto(url);
  await page.getByRole("link", { name: "Settings" }).click();

  alerts = [{ id: "1", priority: 4, headline: "Tornado warning", text: "Take cover.", media }];
  await page.evaluate(() => document.dispatchEvent(new Event("visibilitychange")));
  await page.waitForFunction(() => document.querySelector("#alerts audio")?.currentTime > 0.3);
  assert.equal(await page.getByAltText("The storm's path").evaluate((image) => image.naturalWidth), 192);
  await review(page, "phone-spoken-alert");
});
