// A broadcaster app, as small as A/344 allows: it lists the station's events.
const receiver = new WebSocket(`${new URLSearchParams(location.search).get("wsURL")}/atscCmd`);
const list = /** @type {HTMLElement} */ (document.querySelector("ol"));

receiver.addEventListener("open", () => {
  const params = { schemeIdUri: "tag:atsc3gw.example,2026:demo" };
  receiver.send(JSON.stringify({ jsonrpc: "2.0", id: 1, method: "org.atsc.eventStream.subscribe", params }));
});

receiver.addEventListener("message", ({ data }) => {
  /** @type {{method?: string, params: {data: string}}} */
  const message = JSON.parse(data);
  if (message.method !== "org.atsc.eventStream.event") return;
  const item = document.createElement("li");
  item.textContent = message.params.data;
  list.prepend(item);
  list.children[4]?.remove();
});
