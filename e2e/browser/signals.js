// Signals for the gateway to receive.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { root, stationCapture, temporaryFolder } from "./harness.js";

/** @typedef {import("node:test").TestContext} TestContext */

const captureHeader = Buffer.from("d4c3b2a102000400000000000000000000000400e4000000", "hex");

/**
 * @param {TestContext} t
 * @param {Buffer} capture
 */
function asInput(t, capture) {
  const path = join(temporaryFolder(t), "signal.pcap");
  writeFileSync(path, capture);
  return `--input=${path}`;
}

/**
 * Returns the flag for one of the captures that e2e/signals writes.
 * @param {TestContext} t
 * @param {"languages" | "border"} name
 */
export function scriptedInput(t, name) {
  const options = { cwd: root, env: { ...process.env, CGO_ENABLED: "0" }, maxBuffer: 1 << 28 };
  return asInput(t, execFileSync("go", ["run", "./e2e/signals", name], options));
}

/**
 * Returns the flag for the built-in station's channels, which end before its own alert begins and then start again.
 * @param {TestContext} t
 */
export const quietStation = (t) => [asInput(t, stationCapture(40)), "--loop"];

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
 * Returns an urgent alert for Clark County in Nevada.
 * @param {string} id
 * @param {string} headline
 * @param {{attributes?: string, text?: string}} [more]
 */
export const alert = (id, headline, { attributes = "", text = "" } = {}) =>
  `<AEA aeaId="${id}" priority="4" issuer="Weather Service" ${attributes}>` +
  `<Header expires="9999-12-31T23:59:59-08:00"><EventDesc>${headline}</EventDesc>` +
  `<Location type="FIPS">032003</Location></Header><AEAText>${text}</AEAText></AEA>`;

/**
 * Starts a station that sends nothing but the alerts that are put in `onAir`.
 * @param {TestContext} t
 */
export async function alertStation(t) {
  const station = { onAir: "", input: "" };
  const server = createServer((_, response) => {
    response.write(captureHeader);
    const repeat = setInterval(() => response.write(alertRecord(station.onAir)), 300);
    response.on("close", () => clearInterval(repeat));
  }).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  station.input = `--input=http://127.0.0.1:${server.address().port}/air.pcap`;
  return station;
}
