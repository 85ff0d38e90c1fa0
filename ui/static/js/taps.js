// Makes a double tap act once. Its first half may remove a card or open a dialog, and its second would then land on
// whatever has come to lie under the finger.

// Windows allows half a second for a double click, and phones allow less.
const doubleTapTime = 500;
const doubleTapDistance = 30;

/** @type {MouseEvent | undefined} The last tap on something that acts. */
let lastTap;

/** @param {MouseEvent} event */
function isSecondHalf(event) {
  if (!lastTap || event.timeStamp - lastTap.timeStamp > doubleTapTime) return false;
  return Math.hypot(event.clientX - lastTap.clientX, event.clientY - lastTap.clientY) < doubleTapDistance;
}

/** @param {MouseEvent} event */
function onClick(event) {
  const isFromKeyboard = event.detail === 0;
  if (isFromKeyboard) return;

  if (isSecondHalf(event)) {
    event.preventDefault();
    event.stopImmediatePropagation();
    return;
  }

  // Some buttons, such as Channel up, are meant to be tapped again and again.
  const target = /** @type {Element} */ (event.target);
  const acts = target.matches("#modal") || (target.closest("button, a, summary") && !target.closest("[data-repeats]"));
  lastTap = acts ? event : undefined;
}

export function startTaps() {
  addEventListener("click", onClick, { capture: true });
}
