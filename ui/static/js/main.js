import { startActions } from "./actions.js";
import { startAlerts } from "./alerts.js";
import { startDialog } from "./dialog.js";
import { startNavigation } from "./navigation.js";
import { startNotices } from "./notices.js";
import { startAim } from "./screens/aim.js";
import { startGuide } from "./screens/guide.js";
import { startRecordings } from "./screens/recordings.js";
import { startSettings } from "./screens/settings.js";
import { startStatus } from "./screens/status.js";
import { startWatch } from "./screens/watch.js";
import { startSync } from "./sync.js";
import { startTaps } from "./taps.js";

function start() {
  startTaps();
  startActions();
  startDialog();
  startSettings();
  startWatch();
  startGuide();
  startRecordings();
  startStatus();
  startAim();
  startAlerts();
  startNotices();
  startNavigation();
  startSync();
}

// supported.js has looked at the browser by now.
if (!document.documentElement.classList.contains("too-old")) start();
