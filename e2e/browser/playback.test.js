import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import {
  binary,
  corpusCapture,
  openPage,
  startGateway,
  stationCapture,
  temporaryFolder,
  tune,
  udpOf,
  watch,
  withoutRecords,
} from "./harness.js";

/**
 * Removes one segment of the station's first channel from a capture.
 * @param {Buffer} capture
 * @param {number} tsi
 * @param {number} second
 */
function withoutSegment(capture, tsi, second) {
  const toi = capture.readUInt32LE(24) + second;
  return withoutRecords(capture, (record) => {
    const udp = udpOf(record);
    return udp.readUInt16BE(2) === 5001 && udp.readUInt32BE(16) === tsi && udp.readUInt32BE(20) === toi;
  });
}

describe("Chromium plays", { concurrency: 2 }, () => {
  test("the demo's ROUTE and MMTP channels, and through a Period change", async (t) => {
    const { page, failures } = await openPage(t, await startGateway(t, "demo"));
    await tune(page, "3000-1");
    assert.deepEqual(await watch(page, 3), [640]);
    await tune(page, "3000-3");
    assert.deepEqual(await watch(page, 4), [640]);
    await tune(page, "3000-2");
    assert.deepEqual((await watch(page, 11)).toSorted(), [480, 640]);
    assert.deepEqual(failures, []);
  });

  test("GPAC's broadcast in real time, to its end", async (t) => {
    const capture = corpusCapture(t, "route-gpac-number");
    if (!capture) return;

    const { page, failures } = await openPage(t, await startGateway(t, "serve", "--input", capture));
    await tune(page, "800-1001");
    assert.deepEqual(await watch(page, 10), [320]);
    await page.waitForFunction(() => (document.querySelector("video")?.currentTime ?? 0) > 19.5);
    assert.deepEqual(failures, []);
  });

  test("a recording that was longer than the window", async (t) => {
    const path = join(temporaryFolder(t), "long.pcap");
    execFileSync(binary, ["transmit", "--out", path, "--duration=96s"]);
    const url = await startGateway(t, "serve", "--pace=fast", "--input", path);
    const { page, failures } = await openPage(t, url);
    await page.getByText("Ended", { exact: true }).first().waitFor();
    for (const id of ["3000-1", "3000-3"]) {
      await tune(page, id);
      assert.deepEqual(await watch(page, 2), [640]);
    }
    assert.deepEqual(failures, []);
  });

  test("through a lost video segment and a lost audio segment", async (t) => {
    const capture = stationCapture(50);
    const path = join(temporaryFolder(t), "holes.pcap");
    writeFileSync(path, withoutSegment(withoutSegment(capture, 10, 8), 20, 12));
    const { page, failures } = await openPage(t, await startGateway(t, "serve", "--input", path));
    await tune(page, "3000-1");
    await watch(page, 14, 6);
    assert.deepEqual(failures, []);
  });
});
