/** @typedef {{id: string, channel: string, name: string, state: string, reason?: string, urls: {dash: string}}} Service */

const video = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
const message = /** @type {HTMLElement} */ (document.getElementById("message"));
const list = /** @type {HTMLElement} */ (document.getElementById("channels"));

/** @type {ShakaPlayer | undefined} */
let player;
let shown = "";

/** @param {Service} service */
async function play(service) {
  if (typeof shaka === "undefined") {
    message.textContent = `This build has no player. Open ${service.urls.dash} in VLC, or build with make.`;
    return;
  }
  if (!player) {
    player = new shaka.Player();
    await player.attach(video);
  }
  message.textContent = `${service.channel} ${service.name}`;
  try {
    await player.load(service.urls.dash);
    await video.play();
  } catch {
    message.textContent = service.reason ?? "This browser cannot play this channel.";
  }
}

/** @param {Service} service */
function row(service) {
  const button = document.createElement("button");
  button.dataset.service = service.id;
  button.textContent = `${service.channel} ${service.name} (${service.state})`;
  button.addEventListener("click", () => play(service));
  const item = document.createElement("li");
  item.append(button);
  return item;
}

async function refresh() {
  /** @type {Service[]} */
  const services = await (await fetch("api/v1/services")).json();
  const summary = services.map((s) => s.id + s.name + s.state).join();
  if (summary !== shown) {
    shown = summary;
    list.replaceChildren(...services.map(row));
  }
}

setInterval(refresh, 2000);
await refresh();
