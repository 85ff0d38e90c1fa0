import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { openPage, review, root, skipWithout, startGateway, temporaryFolder, tune, watch } from "./harness.js";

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
    const report = execFileSync(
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
    assert.match(report, /# pass 1\n/);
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
    await page
      .getByText(/no signal|signal is lost|cable/i)
      .first()
      .waitFor({ timeout: 40_000 });
    simulator.stdin.write("\n");
    await watch(page, 5, 12);
  });
}
