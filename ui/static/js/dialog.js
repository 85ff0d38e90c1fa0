// The one dialog. It is not the browser's modal kind, which would lie over an emergency alert and make its buttons
// dead. It has an entry in the history, so that Back closes it.

import { byId, render } from "./dom.js";
import { onChange } from "./state.js";

/** @import { Child } from "./dom.js" */

const dialog = /** @type {HTMLDialogElement} */ (byId("details"));

/** @type {{view: () => Child, opener: Element | null, isClosing: boolean} | undefined} */
let shown;

export const isDialogOpen = () => shown !== undefined;

/** @param {boolean} isOpen */
function cover(isOpen) {
  byId("modal").hidden = !isOpen;
  dialog.open = isOpen;
  for (const element of document.querySelectorAll("nav, main, #playing")) element.toggleAttribute("inert", isOpen);
}

/** @param {() => Child} view is asked again whenever the page's state changes, and must have an #dialog-title */
export function openDialog(view) {
  if (shown) return;

  shown = { view, opener: document.activeElement, isClosing: false };
  history.pushState({ isDialog: true }, "");
  render(dialog, view());
  cover(true);
  dialog.focus({ preventScroll: true });
  dialog.scrollTo(0, 0);
}

/** Settles once the dialog has gone, and its entry in the history with it. */
export async function closeDialog() {
  if (!shown) return;

  const closed = new Promise((resolve) => addEventListener("popstate", resolve, { once: true }));
  if (!shown.isClosing) history.back();
  shown.isClosing = true;
  await closed;
}

function hide() {
  // A reload or the Forward button may come to the entry of a dialog that is no longer there.
  if (history.state?.isDialog) history.replaceState(null, "");
  if (!shown) return;

  const { opener } = shown;
  shown = undefined;
  cover(false);
  render(dialog);
  if (opener instanceof HTMLElement) opener.focus({ preventScroll: true });
}

export function startDialog() {
  hide();
  addEventListener("popstate", hide);
  addEventListener("keydown", ({ key }) => key === "Escape" && closeDialog());
  byId("modal").addEventListener("click", ({ target }) => target === byId("modal") && closeDialog());
  onChange(() => shown && render(dialog, shown.view()));
}
