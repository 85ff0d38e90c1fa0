// A page in a browser that speaks WebDriver, over whichever connection that takes.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { eventually, root } from "../browser/harness.js";
import { whyUnseen } from "../browser/probes.js";

/** @typedef {"navigate" | "execute" | "act" | "screenshot"} Command */

export class DrivenPage {
  #send;

  /** @param {(command: Command, parameters: object) => Promise<any>} send */
  constructor(send) {
    this.#send = send;
  }

  /** @param {string} url */
  goto(url) {
    return this.#send("navigate", { url });
  }

  /**
   * Runs a function within the page, as Playwright's method of this name does.
   * @param {Function | string} source
   * @param {unknown} [argument]
   */
  evaluate(source, argument) {
    return this.#send("execute", { script: `return (${source})(arguments[0])`, args: [argument ?? null] });
  }

  /**
   * Waits until a person can see all of an element, and returns its text and its middle.
   * @param {string} selector
   */
  see(selector) {
    const look = `(selector) => {
      const element = document.querySelector(selector);
      if (!element) return { reason: "it is not there" };

      const { x, y, width, height } = element.getBoundingClientRect();
      return { reason: (${whyUnseen})(element), text: element.innerText, x: x + width / 2, y: y + height / 2 };
    }`;
    return eventually(async () => {
      const seen = await this.evaluate(look, selector);
      assert.equal(seen.reason, "", `${selector}: ${seen.reason}`);
      return seen;
    }, 40);
  }

  /**
   * Clicks with the mouse, which is what lets a page play sound.
   * @param {string} selector
   */
  async click(selector) {
    const { x, y } = await this.see(selector);
    const actions = [
      { type: "pointerMove", x: Math.round(x), y: Math.round(y) },
      { type: "pointerDown", button: 0 },
      { type: "pointerUp", button: 0 },
    ];
    await this.#send("act", { actions: [{ type: "pointer", id: "mouse", actions }] });
  }

  /** @param {string} value */
  async press(value) {
    const actions = ["keyDown", "keyUp"].map((type) => ({ type, value }));
    await this.#send("act", { actions: [{ type: "key", id: "keyboard", actions }] });
  }

  /**
   * Returns the window as a PNG, and leaves that in e2e/browser/screenshots.
   * @param {string} name
   */
  async screenshot(name) {
    const folder = join(root, "e2e/browser/screenshots");
    const picture = Buffer.from(await this.#send("screenshot", { full: false }), "base64");
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `${name}.png`), picture);
    return picture;
  }
}

/** Returns a port that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/**
 * Runs a program, with all that it starts, until the test ends.
 * @param {import("node:test").TestContext} t
 * @param {string[]} command
 * @param {Record<string, string>} [variables]
 */
export function startGroup(t, [program, ...args], variables) {
  const env = { ...process.env, ...variables };
  const child = spawn(program, args, { env, detached: true, stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(child, "exit");
  t.after(async () => {
    if (child.exitCode === null) process.kill(-child.pid, "SIGTERM");
    await exited;
  });
  return child;
}
