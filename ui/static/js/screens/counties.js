// Offers counties while the home's location is typed.

import { call } from "../api.js";
import { byId, h, render } from "../dom.js";

const typingPause = 120;
const maxOffered = 12;
const leastLetters = 2;

const input = /** @type {HTMLInputElement} */ (byId("home"));
let requests = 0;

/** A home may be several places, with a semicolon between them. The last is the one that is being typed. */
const places = () => input.value.split(";").map((place) => place.trim());

/** @param {string} name */
function pick(name) {
  input.value = [...places().slice(0, -1), name].join("; ");
  input.focus();
  input.dispatchEvent(new Event("input", { bubbles: true }));
  render(byId("counties"));
}

async function offer() {
  const request = ++requests;
  const typed = places().at(-1) ?? "";
  const isName = typed.length >= leastLetters && !/\d/.test(typed);
  /** @type {{code: string, name: string}[]} */
  const found = isName ? await call(`counties?q=${encodeURIComponent(typed)}`).catch(() => []) : [];
  if (request !== requests) return;

  const counties = found.some(({ name }) => name === typed) ? [] : found;
  render(
    byId("counties"),
    counties
      .slice(0, maxOffered)
      .map(({ code, name }) => h("li", { key: code }, h("button", { type: "button", click: () => pick(name) }, name))),
    counties.length > maxOffered && h("li", {}, h("small", {}, "There are more. Type your state too.")),
  );
}

export function startCountyPicker() {
  let typing = 0;
  input.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(offer, typingPause);
  });
}
