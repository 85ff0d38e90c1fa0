// What is seriously wrong, above whatever screen is open.

import { unreachableText } from "./api.js";
import { byId, h, render } from "./dom.js";
import { isOpen } from "./navigation.js";
import { onChange, state } from "./state.js";
import { icon } from "./widgets.js";

function show() {
  const offline = !state.online && `${unreachableText} This page keeps trying.`;
  byId("offline").hidden = !offline;
  render(byId("offline"), offline && [icon("warning"), h("span", {}, offline)]);

  // The Signal screen leads with the same entries, and those of a gateway that is gone may no longer be true.
  const [first, ...others] = state.health.filter(({ severity }) => severity === "serious");
  const isShown = first !== undefined && state.online && !isOpen("status");
  const more = others.length > 0 ? `${others.length} more` : "Details";
  byId("trouble").hidden = !isShown;
  render(
    byId("trouble"),
    isShown && [
      icon("warning"),
      h("span", { tabindex: 0 }, first.text),
      h("a", { class: "button", href: "#status" }, more),
    ],
  );
}

export function startNotices() {
  onChange(show);
}
