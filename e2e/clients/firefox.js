// Drives Firefox by Marionette, which takes WebDriver's commands over TCP as LENGTH:[0, id, name, parameters].

import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { eventually, temporaryFolder } from "../browser/harness.js";
import { DrivenPage, freePort, startGroup } from "./webdriver.js";

const commandNames = {
  navigate: "WebDriver:Navigate",
  execute: "WebDriver:ExecuteScript",
  act: "WebDriver:PerformActions",
  screenshot: "WebDriver:TakeScreenshot",
};

const preferences = {
  "app.update.disabledForTesting": true,
  "datareporting.policy.dataSubmissionEnabled": false,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "network.proxy.type": 0,
  "dom.security.https_first": false,
  "toolkit.telemetry.enabled": false,
  "services.settings.server": "data:,",
};

/**
 * @param {import("node:net").Socket} socket
 * @yields {unknown} each message, parsed
 */
async function* messagesOf(socket) {
  let unread = Buffer.alloc(0);
  for await (const data of socket) {
    unread = Buffer.concat([unread, data]);
    for (let colon = unread.indexOf(":"); colon > 0; colon = unread.indexOf(":")) {
      const end = colon + 1 + Number(unread.subarray(0, colon));
      if (unread.length < end) break;

      yield JSON.parse(unread.subarray(colon + 1, end));
      unread = unread.subarray(end);
    }
  }
}

/** @param {import("node:test").TestContext} t */
export async function openFirefox(t) {
  const port = await freePort();
  const cleanups = [];
  const profile = temporaryFolder({ after: (cleanup) => cleanups.push(cleanup) });
  const lines = Object.entries({ ...preferences, "marionette.port": port }).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
  );
  writeFileSync(join(profile, "user.js"), lines.join(""));
  startGroup(t, ["firefox-esr", "--headless", "--marionette", "--no-remote", "--profile", profile], { HOME: profile });
  t.after(cleanups[0]); // the profile goes after Firefox has

  const socket = await eventually(async () => {
    const attempt = connect(port, "127.0.0.1");
    await once(attempt, "connect");
    return attempt.on("error", () => {}); // Firefox resets it as it ends
  }, 90);
  const messages = messagesOf(socket);
  await messages.next(); // its greeting

  let id = 0;
  /**
   * @param {string} name
   * @param {object} parameters
   */
  async function send(name, parameters) {
    const message = JSON.stringify([0, ++id, name, parameters]);
    socket.write(`${Buffer.byteLength(message)}:${message}`);
    const [, , error, result] = (await messages.next()).value;
    if (error) throw new Error(`${name}: ${error.message}`);
    return result?.value;
  }

  await send("WebDriver:NewSession", {});
  await send("WebDriver:SetTimeouts", { script: 120_000 });
  await send("WebDriver:SetWindowRect", { width: 1280, height: 900 });
  return new DrivenPage((command, parameters) => send(commandNames[command], parameters));
}
