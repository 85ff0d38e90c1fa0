import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { openPage, root, startGateway, temporaryFolder } from "../browser/harness.js";
import { chart, players, playStock, serveEmptyPage, sum } from "../browser/stock.js";

const seconds = 58;
const outage = 6;

test("stock players go on through ads, a restart, a dropout and an outage", { concurrency: true }, async (t) => {
  const capture = join(temporaryFolder(t), "troubles.pcap");
  const options = { cwd: root, env: { ...process.env, CGO_ENABLED: "0" }, maxBuffer: 1 << 28 };
  writeFileSync(capture, execFileSync("go", ["run", "./e2e/troubles"], options));

  const empty = await serveEmptyPage(t);
  const { page: first } = await openPage(t, empty);
  const trials = [];
  for (const [name, file] of [
    ["Shaka", "manifest.mpd"],
    ["Shaka", "master.m3u8"],
    ["dash.js", "manifest.mpd"],
    ["hls.js", "master.m3u8"],
  ]) {
    const page = await first.context().browser().newPage();
    await page.goto(empty);
    trials.push({ name, file, page });
  }

  // Each player tunes in as soon as the channel is listed, before there are three segments.
  const gateway = await startGateway(t, "serve", "--input", capture);
  while (!(await (await fetch(`${gateway}api/v1/services`)).text()).includes("3000-1")) await setTimeout(50);

  await Promise.all(
    trials.map(({ name, file, page }) =>
      t.test(`${name} on ${file}`, async (trial) => {
        const { errors, progress } = await playStock(page, players[name], `${gateway}live/3000-1/${file}`, seconds);
        trial.diagnostic(chart(progress));

        assert.deepEqual(errors, []);
        assert.ok(sum(progress.slice(-5)) > 3.5, `it is stuck at the end: ${chart(progress)}`);
        assert.ok(sum(progress) > seconds - outage - 14, `it stood still too long: ${chart(progress)}`);
      }),
    ),
  );
});
