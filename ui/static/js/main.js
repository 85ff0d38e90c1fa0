import { startAim } from "./screens/aim.js";
import { startAlerts } from "./alerts.js";
import { byId } from "./dom.js";
import { startGuide } from "./screens/guide.js";
import { startRecordings } from "./screens/recordings.js";
import { startSettings } from "./screens/settings.js";
import { changed, onChange, start, state } from "./state.js";
import { startStatus } from "./screens/status.js";
import { startWatch } from "./screens/watch.js";

const screens = ["watch", "guide", "recordings", "status", "settings"];

function showScreen() {
  const named = location.hash.slice(1).split("/")[0];
  const current = screens.includes(named) ? named : "watch";
  for (const screen of screens) {
    byId(screen).hidden = screen !== current;
    const link = /** @type {HTMLElement} */ (document.querySelector(`nav [href="#${screen}"]`));
    link.ariaCurrent = screen === current ? "page" : null;
  }
  scrollTo(0, 0);
  changed("screen");
}

onChange(() => (byId("offline").hidden = state.online));
startSettings();
startWatch();
startGuide();
startRecordings();
startStatus();
startAim();
startAlerts();
addEventListener("hashchange", showScreen);
showScreen();
start();
