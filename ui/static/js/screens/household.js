// The form of the household's settings. Other devices may change those too, so a field follows the gateway until it is
// edited here, and only what has been edited is sent.

import { call, CallError, explain } from "../api.js";
import { byId, h, render } from "../dom.js";
import { rememberSound } from "../player/wishes.js";
import { changed, onChange, state } from "../state.js";
import { reload } from "../sync.js";
import { startCountyPicker } from "./counties.js";

/** @typedef {HTMLInputElement | HTMLSelectElement} Field */
/** @typedef {string | boolean} Value */

const form = /** @type {HTMLFormElement} */ (byId("household"));
const fields = /** @type {Field[]} */ ([...form.querySelectorAll("input, select")]);

/** @param {Field} field */
const isSwitch = (field) => field instanceof HTMLInputElement && field.type === "checkbox";

/** @param {Field} field */
const valueOf = (field) => (isSwitch(field) ? /** @type {HTMLInputElement} */ (field).checked : field.value);

/** @type {Map<Field, Value>} What each field holds unless it has been edited. */
const unedited = new Map(fields.map((field) => [field, valueOf(field)]));

/** @type {{stage: "idle" | "saving" | "saved" | "failed", field?: string, problem?: string}} */
let attempt = { stage: "idle" };

const editedFields = () => fields.filter((field) => valueOf(field) !== unedited.get(field));

/**
 * @param {Field} field
 * @param {unknown} setting
 */
function follow(field, setting) {
  const fallback = field instanceof HTMLSelectElement ? field.options[0].value : "";
  const value = isSwitch(field) ? setting === true : String(setting || fallback);
  const isEdited = valueOf(field) !== unedited.get(field);
  unedited.set(field, value);
  if (!isEdited && valueOf(field) !== value) Object.assign(field, isSwitch(field) ? { checked: value } : { value });
}

function statusText() {
  if (attempt.stage === "saving") return ["Saving…", ""];
  if (attempt.stage === "failed") return [attempt.field ? "Nothing was saved." : attempt.problem, "bad"];
  if (editedFields().length > 0) return ["Not saved yet.", "muted"];
  return attempt.stage === "saved" ? ["Saved.", "good"] : ["", ""];
}

/** @param {Field} field */
function showNote(field) {
  const isRefused = attempt.field === field.name;
  const fixed = field.disabled && "This was set when the gateway was started, and can be changed only there.";
  field.ariaInvalid = isRefused ? "true" : null;
  render(byId(`${field.name}-note`), isRefused && h("p", { class: "bad", role: "alert" }, attempt.problem), fixed);
}

function show() {
  const { settings } = state;
  if (!settings) return;

  for (const field of fields) {
    follow(field, settings[field.name]);
    field.disabled = settings.fixed.includes(field.name);
    showNote(field);
  }

  const hasTuner = state.scan.state !== "none";
  byId("no-alerts").hidden = !settings.bringsNoAlerts;
  byId("listening").hidden = settings.bringsNoAlerts || !hasTuner;
  const isHomeEdited = editedFields().some(({ name }) => name === "home");
  const which = settings.strictSignatures ? "Only alerts that are signed by a trusted station" : "Alerts";
  const isHomeTold = !isHomeEdited && !settings.bringsNoAlerts;
  render(byId("home-understood"), isHomeTold && `${which} are shown for: ${settings.homeUnderstood}.`);

  const [text, tone] = statusText();
  render(byId("household-result"), h("output", { class: tone }, text));
}

async function save() {
  const sent = new Map(editedFields().map((field) => [field, valueOf(field)]));
  const body = Object.fromEntries([...sent].map(([field, value]) => [field.name, value]));
  attempt = { stage: "saving" };
  show();
  try {
    state.settings = await call("settings", "PATCH", body);
    for (const [field, value] of sent) unedited.set(field, value);
    // An older choice in this device's player would overrule the language that was just asked for.
    if ("language" in body) rememberSound(undefined);
    attempt = { stage: "saved" };
  } catch (error) {
    attempt = { stage: "failed", field: error instanceof CallError ? error.field : "", problem: explain(error) };
  }
  changed("settings");
  void reload("settings");

  const refused = fields.find(({ name }) => name === attempt.field);
  refused?.focus({ preventScroll: true });
  (refused?.closest(".field") ?? byId("household-result")).scrollIntoView({ block: "nearest" });
}

/** Gives each field a place right below it, for what is wrong with it. */
function addNotes() {
  for (const field of fields) {
    const note = document.createElement("small");
    note.id = `${field.name}-note`;
    field.closest("label")?.after(note);
    field.setAttribute("aria-describedby", `${note.id} ${field.getAttribute("aria-describedby") ?? ""}`);
  }
}

export function startHousehold() {
  addNotes();
  startCountyPicker();
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (attempt.stage !== "saving") void save();
  });
  form.addEventListener("input", () => {
    if (attempt.stage !== "saving") attempt = { stage: "idle" };
    show();
  });
  onChange(show);
}
