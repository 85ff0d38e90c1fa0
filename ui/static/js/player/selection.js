// Keeps the sound and the captions that play in line with the viewer's wishes, whatever an engine has picked.

import { preferences } from "../storage.js";
import { engine, player } from "./player.js";
import { bestChoice } from "./tracks.js";
import { captionWish, rememberCaptions, rememberSound, soundWish, wantsCaptions } from "./wishes.js";

/** @import { Choice } from "../types.js" */

/** What was last wished for and on offer. While that stays, a choice made in the system's own player stands. */
const applied = { sound: "", captions: "" };

const hasTracks = () => player.isLoaded || player.state.phase === "lent";

export const sounds = () => (hasTracks() && engine?.audio()) || [];

export const captions = () => (hasTracks() && engine?.captions()) || [];

/** @param {Choice} choice */
export function chooseSound(choice) {
  rememberSound(choice);
  choice.select();
}

/** @param {Choice | undefined} choice is undefined for none */
export function chooseCaptions(choice) {
  preferences.set("captions", choice ? "on" : "");
  if (!choice) return engine?.hideCaptions();

  rememberCaptions(choice);
  choice.select();
}

export function toggleCaptions() {
  preferences.set("captions", wantsCaptions() ? "" : "on");
  if (wantsCaptions()) bestChoice(captions(), captionWish())?.select();
  else engine?.hideCaptions();
}

/**
 * @param {keyof typeof applied} kind
 * @param {Choice[]} choices
 * @param {import("./tracks.js").Wish} wish
 */
function apply(kind, choices, wish) {
  const offer = choices.map(({ language, role, label }) => [language, role, label]);
  const situation = JSON.stringify([player.state.turn, offer, wish]);
  if (applied[kind] === situation) return;

  applied[kind] = situation;
  const best = bestChoice(choices, wish);
  if (best && !best.active) best.select();
}

export function startSelection() {
  player.onStep(() => {
    // Shaka says that it has loaded before it streams, and never fetches a track that is chosen in between.
    if (!player.isLoaded || !player.picture().isReady) return;

    apply("sound", sounds(), soundWish());
    if (wantsCaptions()) apply("captions", captions(), captionWish());
  });
}
