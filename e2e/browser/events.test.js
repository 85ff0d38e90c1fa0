import assert from "node:assert/strict";
import { on, once } from "node:events";
import { test } from "node:test";
import { WebSocket } from "ws";
import { startGateway } from "./harness.js";

// These clients share no code with the gateway: frames are read and written from A/337's tables.

/** @param {Buffer} data */
function readFrame(data) {
  const end = 8 + (data.readUInt32BE(4) & 0x1ffff);
  assert.equal(data.length, end + 2 + data.readUInt16BE(end));
  return {
    notifyId: data.readUInt16BE(0),
    service: data.readUInt16BE(2),
    action: data[4] >> 4,
    type: data[4] & 15,
    format: data[5] >> 5,
    information: data.subarray(8, end).toString("latin1"),
    object: data.subarray(end + 2).toString(),
  };
}

/** @param {...number} fields NOTIFY_ID, SERVICE_ID, AC and ET */
function writeFrame(...[notifyId, service, action, type]) {
  return Buffer.from([notifyId >> 8, notifyId & 255, service >> 8, service & 255, (action << 4) | type, 0, 0, 0, 0, 0]);
}

/**
 * @template T
 * @param {import("node:test").TestContext} t
 * @param {WebSocket} socket
 * @param {(data: Buffer) => T} read
 */
async function connect(t, socket, read) {
  t.after(() => socket.terminate());
  const messages = on(socket, "message", { signal: AbortSignal.timeout(40_000) });
  const [[response]] = await Promise.all([once(socket, "upgrade"), once(socket, "open")]);
  /** @param {(message: T) => boolean} wanted */
  async function next(wanted) {
    for (;;) {
      const message = read((await messages.next()).value[0]);
      if (wanted(message)) return message;
    }
  }
  return { socket, next, headers: response.headers };
}

/** @param {{information: string}} frame */
const isTick = (frame) => frame.information.includes("Tick at");

test("the EventNotify protocol", async (t) => {
  const base = await startGateway(t, "demo");
  // The very first tick of the MMTP channel may come before its AEI.
  while (!(await fetch(`${base}live/3000-3/manifest.mpd`)).ok) t.signal.throwIfAborted();
  const url = `${base.replace("http", "ws")}events/3000`;
  /** @param {string} type */
  const open = (type) =>
    connect(t, new WebSocket(url, "EventNotify", { headers: { NotificationType: type } }), readFrame);
  const [plain, full] = [await open("0"), await open("1")];
  assert.equal(full.headers.notificationtype, "1");
  assert.equal(full.headers["sec-websocket-extensions"], undefined);

  const route = await plain.next((f) => f.service === 1 && isTick(f));
  assert.deepEqual([route.action, route.type, route.object], [0, 0, ""]);
  assert.ok(route.notifyId < 0xf000);
  assert.equal(route.information.slice(0, 3) + route.information.slice(11, 15), "\u00000\u0000emsg");
  const mmt = await full.next((f) => f.service === 3 && isTick(f));
  assert.deepEqual([mmt.type, mmt.format], [1, 1]);
  assert.equal(mmt.information.slice(4, 21) + mmt.information.slice(29, 33), "urn:atsc3gw:videoevti");
  assert.match(mmt.object, /<AEI/);

  plain.socket.send(writeFrame(route.notifyId, 1, 1, 0));
  plain.socket.send(writeFrame(0xf123, 1, 3, 0));
  const answer = await plain.next((f) => f.action === 4);
  assert.deepEqual([answer.notifyId, answer.service, answer.information.includes("emsg")], [0xf123, 1, true]);
  for (let ticks = 0; ticks < 2; ticks++) assert.equal((await plain.next(isTick)).service, 3, "service 1 is paused");
  plain.socket.send(writeFrame(route.notifyId, 1, 2, 0));
  await plain.next((f) => f.service === 1 && isTick(f));

  plain.socket.send(writeFrame(0, 1, 9, 0));
  const [code, reason] = await once(plain.socket, "close");
  assert.deepEqual([code, String(reason)], [1002, "action code 9 is not one that a client sends"]);
  const update = await full.next(
    (f) => f.information.includes("tag:atsc.org,2016:event\u0000stu") && f.information.endsWith("MPD"),
  );
  assert.match(update.object, /<MPD/);

  const polled = await (
    await fetch(url.replace("ws", "http").replace("events/3000", "signaling/3000/1/events"))
  ).arrayBuffer();
  assert.ok(Buffer.from(polled).includes(route.information, 0, "latin1"));
});

test("the calls of a broadcaster app", async (t) => {
  const gateway = await startGateway(t, "demo");
  const updates = await connect(t, new WebSocket(`${gateway.replace("http", "ws")}api/v1/updates`), (data) =>
    JSON.parse(String(data)),
  );
  let app;
  while (!([app] = await (await fetch(`${gateway}api/v1/apps`)).json())[0]?.url) await updates.next(() => true);
  const rpc = await connect(t, new WebSocket(`${new URL(app.url).searchParams.get("wsURL")}/atscCmd`), (data) =>
    JSON.parse(String(data)),
  );
  /**
   * @param {string} method
   * @param {object} [params]
   */
  async function call(method, params) {
    rpc.socket.send(JSON.stringify({ jsonrpc: "2.0", id: method, method: `org.atsc.${method}`, params }));
    const reply = await rpc.next((message) => message.id === method);
    return reply.result ?? reply.error;
  }
  assert.equal((await call("query.service")).service, "tag:atsc3gw.example,2026:service/1");
  assert.match(await (await fetch((await call("query.MPDUrl")).MPDUrl)).text(), /<MPD/);
  assert.deepEqual(await call("query.alerting", { alertingTypes: ["AEAT"] }), { alertList: [] });
  assert.deepEqual(
    (await call("query.signaling", { nameList: [1, "HELD"] })).objectList.map(({ name }) => name),
    ["SLT", "HELD"],
  );
  assert.match(await (await fetch((await call("query.serviceGuideUrls")).urlList[0].sgUrl)).text(), /<Service/);
  assert.deepEqual(await call("subscribe", { msgType: ["alertingChange", "other"] }), { msgType: ["alertingChange"] });
  assert.equal((await call("acquire.service", { svcToAcquire: "x" })).code, -6);
  assert.equal((await call("eventStream.subscribe", {})).code, -32602);
  assert.deepEqual(
    await call("eventStream.subscribe", { schemeIdUri: "tag:atsc3gw.example,2026:demo", value: "tick" }),
    {},
  );
  assert.match((await rpc.next((message) => message.method === "org.atsc.eventStream.event")).params.data, /^Tick/);
  for (const path of [
    "/atsc3gw/api/v1/settings",
    "/atsc3gw/live/3000-1/../../api/v1/settings",
    "/atsc3gw/live/3000-1/..%2f..%2fapi/v1/settings",
    "/alert.svg",
  ]) {
    assert.equal((await fetch(new URL(app.url).origin + path)).status, 404, path);
  }
});
