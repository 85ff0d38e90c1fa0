import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { byName, hostName, openPage, phone, review, startGateway } from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */

/** @param {Page} page */
async function openApp(page) {
  await page.getByRole("button", { name: "Open the station's app" }).click();
  await page.frameLocator("#app iframe").getByText("for the station's menu").waitFor();
  await page.locator('#remote [value="ArrowUp"]:disabled').waitFor();
  return page.frames()[1];
}

/**
 * Waits until the picture has a place within the player, in percent.
 * @param {Page} page
 * @param {number[]} place left, top and width
 */
function pictureAt(page, place) {
  return page.waitForFunction((wanted) => {
    const [video, player] = ["video", "#player"].map((name) => document.querySelector(name).getBoundingClientRect());
    const shares = [
      (video.x - player.x) / player.width,
      (video.y - player.y) / player.height,
      video.width / player.width,
    ];
    return shares.every((share, i) => Math.abs(100 * share - wanted[i]) < 0.5);
  }, place);
}

/**
 * Calls the receiver as the app does.
 * @param {import("playwright-core").Frame} app
 * @param {string} method
 * @param {object} [params]
 */
function call(app, method, params) {
  return app.evaluate(
    (request) =>
      new Promise((resolve) => {
        const socket = new WebSocket(`${new URLSearchParams(location.search).get("wsURL")}/atscCmd`);
        socket.addEventListener("open", () => socket.send(JSON.stringify(request)));
        socket.addEventListener("message", ({ data }) => resolve(JSON.parse(data).result ?? JSON.parse(data).error));
      }),
    { id: 1, method: `org.atsc.${method}`, params },
  );
}

test("the demo's app lies over the picture of a phone, and follows the remote", async (t) => {
  const gateway = await startGateway(t, "demo");
  const { page, failures } = await openPage(t, `${gateway}#watch/3000-1`, phone);
  const neighbour = await page.context().browser().newPage();
  await neighbour.goto(byName(`${gateway}#watch/3000-1`));
  const [app, neighboursApp] = await Promise.all([openApp(page), openApp(neighbour)]);
  const press = (/** @type {string} */ name) => page.locator("#remote").getByRole("button", { name }).tap();
  const stateOf = async (/** @type {typeof app} */ frame) =>
    (await call(frame, "query.rmpPlaybackState")).playbackState;

  assert.deepEqual(await app.evaluate(() => [innerWidth, innerHeight]), [1920, 1080]);
  assert.deepEqual(await page.locator("#app iframe").boundingBox(), await page.locator("#player").boundingBox());
  await page.locator("#player:not(.idle)").waitFor();
  await press("OK");
  await pictureAt(page, [35, 5, 60]);
  await app.getByText("Tick at").first().waitFor();
  await review(page, "phone-app");

  await press("OK");
  await page.locator("#player.paused").waitFor();
  assert.equal(await stateOf(app), 1);
  const time = (await call(app, "query.rmpMediaTime")).currentTime;
  assert.ok(Math.abs(time - (await page.evaluate(() => document.querySelector("video").currentTime))) < 0.1);
  await pictureAt(neighbour, [0, 0, 100]);
  while ((await stateOf(neighboursApp)) !== 0) t.signal.throwIfAborted();

  await press("Back");
  await pictureAt(page, [0, 0, 100]);
  await neighbour.keyboard.press("Enter");
  await pictureAt(neighbour, [35, 5, 60]);
  await neighbour.keyboard.press("Escape");
  await pictureAt(neighbour, [0, 0, 100]);
  await neighbour.close();

  const { MPDUrl } = await call(app, "query.MPDUrl");
  const manifest = await (await fetch(MPDUrl.replace(hostName, "127.0.0.1"))).text();
  const captions = Number(/AdaptationSet id="(\d+)" contentType="text"/.exec(manifest)?.[1]);
  assert.deepEqual(await call(app, "track.selection", { selectionId: captions }), {});
  assert.deepEqual(await call(app, "query.cc"), { ccEnabled: true });

  assert.deepEqual(await call(app, "setRMPURL", { operation: "stopRmp" }), {});
  assert.equal(await stateOf(app), 2);
  assert.deepEqual(await call(app, "setRMPURL", { rmpurl: MPDUrl.replace("3000-1", "3000-3") }), {});
  assert.deepEqual(failures, []);
  assert.equal((await call(app, "setRMPURL", { rmpurl: "app.js" })).code, -12);

  await press("OK");
  await page.locator('#remote [value="ArrowDown"]:enabled').waitFor();
  await press("Down");
  await press("OK");
  await page.waitForURL("**/#watch/3000-2");
  await page.locator("#app iframe").waitFor({ state: "detached" });
  await pictureAt(page, [0, 0, 100]);
});

test("an app keeps its storage, and reaches neither the gateway nor the host's other services", async (t) => {
  /** @type {string[]} */
  const visits = [];
  const other = createServer((request, response) => response.end(String(visits.push(request.url ?? ""))));
  await once(other.listen(0, "127.0.0.1"), "listening");
  t.after(() => other.close());
  const service = `http://${hostName}:${other.address().port}/`;

  const gateway = await startGateway(t, "demo", "--password=secret");
  const httpCredentials = { username: "", password: "secret" };
  const { page } = await openPage(t, `${gateway}#watch/3000-1`, { httpCredentials });
  await page.context().addCookies([{ name: "nas", value: "private", url: service }]);
  const app = await openApp(page);
  const reached = await app.evaluate(async (origin) => {
    const attempts = {
      read: () => fetch(`${origin}api/v1/services`),
      write: () => fetch(`${origin}api/v1/scan`, { method: "POST", mode: "no-cors" }),
      image: () => Object.assign(new Image(), { src: `${origin}icon.svg` }).decode(),
      socket: () =>
        new Promise((resolve, reject) => {
          const socket = new WebSocket(`${origin.replace("http", "ws")}api/v1/updates`);
          socket.addEventListener("open", resolve);
          socket.addEventListener("error", reject);
        }),
      parent: async () => parent.document.title,
      itself: () => fetch("app.js"),
    };
    const results = await Promise.allSettled(Object.values(attempts).map((attempt) => attempt()));
    return Object.keys(attempts).filter((_, i) => results[i].status === "fulfilled");
  }, byName(gateway));
  assert.deepEqual(reached, ["itself"]);

  // A fresh frame has the browser's own document.cookie, whatever the bridge has done.
  const cookies = await app.evaluate(() => {
    localStorage.setItem("score", "7");
    const fresh = document.body.appendChild(document.createElement("iframe")).contentDocument;
    const seen = fresh.cookie;
    fresh.cookie = "planted=1; path=/";
    return seen;
  });
  assert.equal(cookies, "");
  assert.ok(!(await page.evaluate(() => document.cookie)).includes("planted"));

  await app.evaluate((url) => void setTimeout(() => (location.href = url)), service);
  await page.locator("#app iframe").waitFor({ state: "detached" });
  assert.deepEqual(visits, []);

  await page.reload();
  assert.equal(await (await openApp(page)).evaluate(() => localStorage.getItem("score")), "7");
});
