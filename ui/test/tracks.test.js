import assert from "node:assert/strict";
import { test } from "node:test";
import { nativeEngine } from "../static/js/player/native.js";
import { bestChoice, namesOf } from "../static/js/player/tracks.js";

/** @param {string[]} tracks each a language, and perhaps a role and a label */
const choices = (...tracks) =>
  tracks.map((track) => {
    const [language, role = "main", label = ""] = track.split(" ");
    return { language, role, label, active: false, select() {} };
  });

test("a language counts for more than a role, and description is never taken unasked", () => {
  const offered = choices("spa description", "es-MX", "eng", "eng description", "fr description");
  const chosen = (/** @type {string[]} */ languages, /** @type {string} */ role) =>
    offered.indexOf(bestChoice(offered, { languages, role }));

  assert.equal(chosen(["es", "en"], "main"), 1);
  assert.equal(chosen(["en"], "description"), 3);
  assert.equal(chosen(["fr", "en"], "main"), 2);
  assert.equal(chosen(["es", "en"], "commentary"), 1);
});

test("tracks have names that a viewer knows, and no two the same", () => {
  assert.deepEqual(
    namesOf(choices("eng main a02_2", "spa", "eng description", "und", "fr main Stade", "fr", "!"), "Sound"),
    ["English", "Spanish", "English, audio description", "Sound 1", "French (Stade)", "French 2", "Sound 2"],
  );
});

// No browser that runs on Linux lists the tracks of an HLS playlist as Safari does, so its lists are made up here.
test("the browser's own player is given the wanted sound and captions", () => {
  const audioTracks = [
    { kind: "main", label: "English", language: "en", enabled: true },
    { kind: "description", label: "DVS", language: "en", enabled: false },
  ];
  const textTracks = [
    { kind: "metadata", label: "", language: "es", mode: "hidden" },
    { kind: "captions", label: "English", language: "en", mode: "showing" },
    { kind: "captions", label: "Spanish, easy to read", language: "es", mode: "disabled" },
    { kind: "captions", label: "Spanish", language: "es", mode: "disabled" },
  ];
  const engine = nativeEngine(Object.assign(new EventTarget(), { canPlayType: () => "", audioTracks, textTracks }), {
    failed() {},
  });

  bestChoice(engine.audio(), { languages: ["en"], role: "description" }).select();
  bestChoice(engine.captions(), { languages: ["es", "en"], role: "main" }).select();
  assert.deepEqual(
    audioTracks.map(({ enabled }) => enabled),
    [false, true],
  );
  assert.deepEqual(
    textTracks.map(({ mode }) => mode),
    ["hidden", "disabled", "disabled", "showing"],
  );
});
