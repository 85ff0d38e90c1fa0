import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import {
  inView,
  openPage,
  openScreen,
  review,
  root,
  skipWithout,
  startGateway,
  temporaryFolder,
  tune,
  watch,
} from "./harness.js";

// A gateway with no input looks for a tuner, so the test starts again in a network namespace.
if (process.env.ATSC3GW_SIMULATOR === undefined) {
  test("a first run, in a namespace", (t) => {
    const newNamespace = process.getuid?.() === 0 ? "-n" : "-rn";
    if (spawnSync("unshare", [newNamespace, "true"]).status !== 0) {
      skipWithout(t, "root, or the right to make a network namespace");
      return;
    }

    const simulator = join(temporaryFolder(t), "simulator");
    execFileSync("go", ["build", "-o", simulator, "./e2e/simulator"], {
      cwd: root,
      env: { ...process.env, CGO_ENABLED: "0" },
    });
    const { stdout, stderr } = spawnSync(
      "unshare",
      [
        newNamespace,
        "sh",
        "-c",
        'ip link set lo up && exec "$@"',
        "sh",
        process.execPath,
        "--test-reporter=tap",
        fileURLToPath(import.meta.url),
      ],
      {
        env: { ...process.env, ATSC3GW_SIMULATOR: simulator, NODE_TEST_CONTEXT: undefined },
        encoding: "utf8",
      },
    );
    assert.ok(stdout.includes("# pass 2\n"), stdout + stderr);
  });
} else {
  test("from nothing through a scan and two frequencies, and past a pulled cable", async (t) => {
    const { page } = await openPage(t, await startGateway(t, "serve"));
    await page.getByText("no HDHomeRun answered").first().waitFor();
    const simulator = spawn(String(process.env.ATSC3GW_SIMULATOR), { stdio: ["pipe", "pipe", "inherit"] });
    t.after(() => simulator.kill());
    await once(simulator.stdout, "data");
    await page.getByRole("button", { name: /scan/i }).first().waitFor();
    await review(page, "first-run");
    await page.getByRole("button", { name: /scan/i }).first().click();
    await tune(page, "3100-1");
    await watch(page, 3);
    await tune(page, "3000-3");
    await watch(page, 3);

    simulator.stdin.write("\n");
    await inView(page.locator("#curtain").getByText("The tuner cannot be reached. Check its power"), 40);

    await openScreen(page, "Signal");
    await inView(page.getByRole("heading", { name: "The tuner is not answering" }));
    await page.getByText("Technical details").click();
    await page.locator("#reception").getByText("silent").first().waitFor();
    assert.doesNotMatch(await page.locator("main").innerText(), /EOF|Check the antenna/);
    await review(page, "signal-cable");

    await openScreen(page, "Settings");
    await page.getByRole("button", { name: "Scan for channels again" }).click();
    await inView(page.locator("#about").getByText("it cannot be reached; check its power and its cable"));
    assert.ok(await page.getByLabel("Keep an idle tuner listening").isVisible());

    await openScreen(page, "Watch");
    simulator.stdin.write("\n");
    await watch(page, 5, 12);
  });

  test("a tuner that refuses every raw format plays a NextGen channel and an encrypted one", async (t) => {
    const folder = temporaryFolder(t);
    const streams = [
      "libx265 -preset ultrafast -x265-params log-level=none -c:a eac3",
      "mpeg2video -bf 2 -c:a ac3",
    ].map((codecs, n) => {
      const sources = `-f lavfi -i testsrc=s=${320 + 32 * n}x180:r=30 -f lavfi -i sine=r=48000`;
      const path = join(folder, `${n}.ts`);
      execFileSync("ffmpeg", [...`-v error ${sources} -t 40 -pix_fmt yuv420p -g 30 -c:v ${codecs}`.split(" "), path]);
      return path;
    });
    const simulator = spawn(String(process.env.ATSC3GW_SIMULATOR), streams, { stdio: ["pipe", "pipe", "inherit"] });
    t.after(() => simulator.kill());
    const [address] = await once(simulator.stdout, "data");

    const { page } = await openPage(t, await startGateway(t, "serve", "--scan-channels=14-20"));
    await page.getByLabel("Or type the tuner's address").fill(String(address).trim());
    await review(page, "first-run-address");
    await page.getByRole("button", { name: "Use this address" }).click();
    await page.getByRole("button", { name: "Scan for channels", exact: true }).click();

    for (const [id, width, note] of [
      ["64104-1", 320, "plays from the tuner's own stream"],
      ["64105-1", 352, "plays from its ATSC 1.0 broadcast"],
    ]) {
      await tune(page, id);
      await page.waitForFunction((wanted) => document.querySelector("video").videoWidth === wanted, width);
      await watch(page, 3, 8);
      assert.ok(await page.evaluate(() => document.querySelector("video").webkitAudioDecodedByteCount > 10_000));
      await page.locator("#showing").getByText(note).waitFor();
    }
    await review(page, "simulcast");

    await page.evaluate(() => (location.hash = "status"));
    await page.getByLabel("Aim the antenna at").selectOption("64105-1");
    await page.getByText("The best so far is 93%").waitFor();
    await review(page, "signal-meter");

    await openScreen(page, "Settings");
    await inView(page.getByText("This tuner brings no emergency alerts."));
    assert.ok(await page.getByLabel("Keep an idle tuner listening").isHidden());
  });
}
