// Drives WebKitGTK's MiniBrowser by WebDriver, on a screen of its own.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { eventually, temporaryFolder } from "../browser/harness.js";
import { DrivenPage, freePort, startGroup } from "./webdriver.js";

const routes = {
  navigate: ["POST", "url"],
  execute: ["POST", "execute/sync"],
  act: ["POST", "actions"],
  screenshot: ["GET", "screenshot"],
};

/** The screen is smaller than a picture of 1080 lines, as a phone's is. */
const screenSize = "1280x900x24";

/** In milliseconds. No script of a test runs for longer than a minute. */
const freezeTime = 75_000;
const maxAttempts = 3;

class FrozenError extends Error {}

/**
 * Returns a test that starts over in a new browser if WebKitGTK stops answering, as it does now and then on a busy
 * machine. Any other failure counts at once.
 * @param {(t: import("node:test").TestContext) => Promise<void>} body
 */
export function againIfFrozen(body) {
  return async (/** @type {import("node:test").TestContext} */ t) => {
    for (let attempt = 1; ; attempt++) {
      try {
        return await body(t);
      } catch (error) {
        if (!(error instanceof FrozenError) || attempt === maxAttempts) throw error;
        t.diagnostic(`${error.message}, so the test starts over`);
      }
    }
  };
}

/** @param {import("node:test").TestContext} t */
export async function openWebKit(t) {
  const screen = startGroup(t, ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", screenSize]);
  const [display] = await once(screen.stdout, "data");
  const port = await freePort();
  startGroup(t, ["WebKitWebDriver", `--port=${port}`], {
    DISPLAY: `:${String(display).trim()}`,
    HOME: temporaryFolder(t),
    WEBKIT_DISABLE_DMABUF_RENDERER: "1",
    LIBGL_ALWAYS_SOFTWARE: "1",
  });

  /**
   * @param {string} method
   * @param {string} path
   * @param {object} [parameters]
   */
  async function send(method, path, parameters) {
    const body = method === "GET" ? undefined : JSON.stringify(parameters);
    const signal = AbortSignal.timeout(freezeTime);
    const response = await fetch(`http://127.0.0.1:${port}/${path}`, { method, body, signal }).catch((error) => {
      throw signal.aborted ? new FrozenError("WebKitGTK has stopped answering") : error;
    });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`${path}: ${value.error}: ${value.message}`);
    return value;
  }

  await eventually(() => send("GET", "status"), 60);
  const binary = execFileSync("sh", ["-c", "ls /usr/lib/*/webkit*/MiniBrowser | tail -1"], { encoding: "utf8" }).trim();
  const capabilities = { alwaysMatch: { "webkitgtk:browserOptions": { binary, args: ["--automation"] } } };
  const session = `session/${(await send("POST", "session", { capabilities })).sessionId}`;
  await send("POST", `${session}/timeouts`, { script: 120_000 });
  await send("POST", `${session}/window/rect`, { width: 1280, height: 880 });
  return new DrivenPage((command, parameters) =>
    send(routes[command][0], `${session}/${routes[command][1]}`, parameters),
  );
}
