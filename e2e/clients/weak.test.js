import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { binary, openPage, startGateway, temporaryFolder, tune, watch, withoutRecords } from "../browser/harness.js";

describe("Chromium keeps playing", { concurrency: 2 }, () => {
  test("through two minutes at 1% loss", async (t) => {
    const { page, failures } = await openPage(t, await startGateway(t, "demo", "--loss=1"));
    for (const id of ["3000-1", "3000-3"]) {
      await tune(page, id);
      await watch(page, 60, 12);
    }
    assert.deepEqual(failures, []);
  });

  test("through a ten-second outage", async (t) => {
    const capture = execFileSync(binary, ["transmit", "--out=-", "--duration=70s"], { maxBuffer: 1 << 28 });
    const path = join(temporaryFolder(t), "outage.pcap");
    const from = capture.readUInt32LE(24) + 12;
    writeFileSync(
      path,
      withoutRecords(capture, (record) => record.readUInt32LE(0) >= from && record.readUInt32LE(0) < from + 10),
    );
    const { page, failures } = await openPage(t, await startGateway(t, "serve", "--input", path));
    await tune(page, "3000-1");
    await watch(page, 20, 14);
    assert.deepEqual(failures, []);
  });
});
