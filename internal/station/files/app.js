// A small broadcaster app: a menu for the remote, beside a smaller picture and the station's events.
const receiver = new WebSocket(`${new URLSearchParams(location.search).get("wsURL")}/atscCmd`);
const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const hint = /** @type {HTMLElement} */ (document.querySelector("#hint"));
const list = /** @type {HTMLElement} */ (document.querySelector("ol"));
const items = [...document.querySelectorAll("menu li")];
const menuKeys = ["ArrowUp", "ArrowDown", "Back"];
let chosen = 0;
let isPaused = false;

/**
 * @param {string} method
 * @param {object} params
 */
function call(method, params) {
  receiver.send(JSON.stringify({ jsonrpc: "2.0", method: `org.atsc.${method}`, params }));
}

/** @param {number} index */
function choose(index) {
  chosen = (index + items.length) % items.length;
  items.forEach((item, i) => (item.ariaCurrent = String(i === chosen)));
}

/** @param {boolean} isShown */
function showMenu(isShown) {
  main.hidden = !isShown;
  hint.hidden = isShown;
  choose(0);
  call(isShown ? "request.keys" : "relinquish.keys", { keys: menuKeys });
  call("scale-position", isShown ? { scaleFactor: 60, xPos: 35, yPos: 5 } : { scaleFactor: 100, xPos: 0, yPos: 0 });
}

const actions = [
  () => call("setRMPURL", { operation: isPaused ? "playRMP" : "pauseRmp" }),
  () => call("acquire.service", { svcToAcquire: "tag:atsc3gw.example,2026:service/2" }),
  () => showMenu(false),
];

/** @type {Record<number, () => void>} By the codes that televisions send. */
const keys = {
  13: () => (main.hidden ? showMenu(true) : actions[chosen]()),
  38: () => choose(chosen - 1),
  40: () => choose(chosen + 1),
  461: () => showMenu(false),
};

addEventListener("keydown", ({ keyCode }) => keys[keyCode]?.());
receiver.addEventListener("open", () => {
  call("request.keys", { keys: ["Select"] });
  call("subscribe", { msgType: ["rmpPlaybackStateChange"] });
  call("eventStream.subscribe", { schemeIdUri: "tag:atsc3gw.example,2026:demo" });
});
receiver.addEventListener("message", ({ data }) => {
  /** @type {{method: string, params: {data: string, playbackState?: number}}} */
  const { method, params } = JSON.parse(data);
  if (method === "org.atsc.notify") isPaused = params.playbackState === 1;
  if (method !== "org.atsc.eventStream.event") return;
  const item = document.createElement("li");
  item.textContent = params.data;
  list.prepend(item);
  list.children[3]?.remove();
});
