// A broadcaster's app, as a layer over the picture. It runs only once the viewer has asked for it.

import { forgetOldApps, loadStorage, saveStorage } from "./app-storage.js";
import { closeDialog, openDialog } from "../dialog.js";
import { byId, h, render } from "../dom.js";
import { linkPlayer } from "./receiver.js";
import { pressForApp, setRemote } from "./remote.js";
import { state } from "../state.js";

/** @import { App } from "../types.js" */

// Apps are laid out for a television.
const layoutWidth = 1920;

/** @type {{app: App, frame: HTMLIFrameElement, unlink: () => void} | undefined} */
let running;
let service = "";

const offered = () => state.apps.find((app) => app.service === service && app.default && app.url);

/**
 * Two services may have the same app, which then goes on through a change between them.
 * @param {App} app
 */
const addressOf = (app) => app.url?.split("?")[0];

/** @param {App} app */
function createFrame(app) {
  const frame = document.createElement("iframe");
  frame.title = "The station's app";
  frame.allow = "autoplay";
  frame.tabIndex = -1;
  frame.setAttribute("sandbox", "allow-scripts allow-same-origin allow-forms");
  // Without this it would share the cookies of all that runs on this host.
  frame.setAttribute("credentialless", "");
  if ("credentialless" in HTMLIFrameElement.prototype) frame.name = `atsc3gw:${loadStorage(app)}`;
  return frame;
}

/** @param {App} app */
async function open(app) {
  close();
  const url = new URL(app.url ?? "");
  const frame = createFrame(app);
  const link = linkPlayer(() => running?.frame === frame && close());
  running = { app, frame, unlink: link.close };
  showApp(service);
  await link.opened;
  if (running?.frame !== frame) return;

  url.searchParams.set("wsURL", `${url.searchParams.get("wsURL")}/${link.id}`);
  frame.src = url.href;
  byId("app").replaceChildren(frame);
  setRemote((key) => frame.contentWindow?.postMessage({ atsc3gw: key }, url.origin), close);
  // Or else Enter would press the button that has opened the app.
  /** @type {HTMLElement | null} */ (document.activeElement)?.blur();
}

function close() {
  if (!running) return;
  const { unlink } = running;
  running = undefined;
  unlink();
  setRemote();
  byId("app").replaceChildren();
  showApp(service);
}

/** @param {App} app */
function askFirst(app) {
  async function agree() {
    await closeDialog();
    await open(app);
  }

  openDialog(() =>
    h(
      "article",
      {},
      h("h2", { id: "dialog-title" }, "This app comes from the internet"),
      h("p", {}, "It is loaded from ", h("strong", {}, app.site), ", which will learn your home's internet address."),
      h(
        "p",
        { class: "actions" },
        h("button", { class: "primary", click: agree }, "Open it"),
        h("button", { click: closeDialog }, "Cancel"),
      ),
    ),
  );
}

function toggle() {
  const app = offered();
  if (running) close();
  else if (app?.state === "broadband") askFirst(app);
  else if (app) void open(app);
}

function offer() {
  const other = state.apps.find((app) => app.service === service && (app.problem || app.state === "broadband"));
  if (!offered()) {
    const need = "This station's app is on the internet. To open it, allow broadband in Settings.";
    return other && h("small", {}, other.problem ?? need);
  }
  if (location.protocol === "https:") {
    return h("small", {}, "This station has an app. A browser shows it only on the gateway's http:// address.");
  }
  const label = running ? "Close the station's app" : "Open the station's app";
  return h("button", { click: toggle, "aria-expanded": running !== undefined }, label);
}

/** @param {string} id of the service that is being watched */
export function showApp(id) {
  service = id;
  const app = offered();
  if (running && (!app || addressOf(app) !== addressOf(running.app))) return close();
  byId("player").classList.toggle("with-app", running !== undefined);
  render(byId("app-offer"), offer());
}

/** @param {MessageEvent} event */
function hearApp({ origin, source, data }) {
  if (!running || origin !== new URL(running.app.url ?? "").origin) return;
  const { key, storage } = data?.atsc3gw ?? {};
  if (typeof storage === "string" && source === running.frame.contentWindow) saveStorage(running.app, storage);
  if (typeof key === "string" && document.activeElement === running.frame && !pressForApp(key)) {
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  }
}

/**
 * The page may frame only the ports that apps had or were about to get when it loaded.
 * @param {SecurityPolicyViolationEvent} event
 */
function learnNewPort({ blockedURI, effectiveDirective, originalPolicy }) {
  if (!running || effectiveDirective !== "frame-src") return;
  const { origin } = new URL(running.app.url ?? "");
  if (blockedURI.startsWith(origin) && !originalPolicy.split(/[ ;]/).includes(origin)) location.reload();
  else close();
}

export function startApps() {
  forgetOldApps();
  byId("close-app").addEventListener("click", close);
  addEventListener("message", hearApp);
  document.addEventListener("securitypolicyviolation", learnNewPort);
  new ResizeObserver(([{ contentRect }]) =>
    byId("app").style.setProperty("--fit", String(contentRect.width / layoutWidth)),
  ).observe(byId("picture"));
}
