// What a person gets from the page. Each function runs within the page, in any browser, so it uses nothing from outside.

/**
 * Returns why a person could not see all of an element, or "" if they can.
 * @param {Element} element
 */
export function whyUnseen(element) {
  const box = element.getBoundingClientRect();
  if (box.width < 1 || box.height < 1) return "it has no size";
  if (box.left < -1 || box.top < -1 || box.right > innerWidth + 1 || box.bottom > innerHeight + 1) {
    return `it is outside the viewport, at ${JSON.stringify(box)}`;
  }

  for (let part = element; part; part = part.parentElement) {
    const { opacity, visibility } = getComputedStyle(part);
    if (Number(opacity) < 0.9 || (part === element && visibility !== "visible")) return "it is invisible";
  }

  // Text that lets taps through is found at a point only while it takes them.
  const { pointerEvents } = element.style;
  element.style.pointerEvents = "auto";
  const shares = [0.2, 0.5, 0.8];
  const onTop = [...element.getClientRects()].flatMap(({ left, top, width, height }) =>
    shares.flatMap((x) => shares.map((y) => document.elementFromPoint(left + x * width, top + y * height))),
  );
  element.style.pointerEvents = pointerEvents;

  const cover = onTop.findIndex((found) => !element.contains(found));
  return cover < 0 ? "" : `it is covered by ${onTop[cover]?.outerHTML.slice(0, 80)}`;
}

/**
 * Listens to the video element, and returns which of the built-in station's two tunes it plays: "rising", "falling",
 * "both" or "silence".
 * @param {number} seconds
 */
export async function listen(seconds) {
  const tunes = { rising: [262, 330, 416], falling: [440, 370, 311] };
  if (!window.ear) {
    const context = new AudioContext();
    window.ear = new AnalyserNode(context, { fftSize: 8192, smoothingTimeConstant: 0 });
    context.createMediaElementSource(document.querySelector("video")).connect(window.ear);
    window.ear.connect(context.destination);
    await context.resume();
  }

  const { ear } = window;
  const levels = new Float32Array(ear.frequencyBinCount);
  const counts = { rising: 0, falling: 0 };
  for (const end = performance.now() + seconds * 1000; performance.now() < end;) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    ear.getFloatFrequencyData(levels);
    const loudest = Math.max(...levels);
    const hertz = (levels.indexOf(loudest) * ear.context.sampleRate) / ear.fftSize;
    for (const [name, notes] of Object.entries(tunes)) {
      if (loudest > -65 && notes.some((note) => Math.abs(note - hertz) < 7)) counts[name]++;
    }
  }

  const heard = Object.keys(tunes).filter((name) => counts[name] >= 3);
  return heard.length === 2 ? "both" : (heard[0] ?? "silence");
}

/** Returns the caption that is on the picture, or "". */
export function caption() {
  const track = [...document.querySelector("video").textTracks].find(({ mode }) => mode === "showing");
  return track?.activeCues?.[0]?.text ?? "";
}
