// Names a channel's sounds and captions, and picks among them. It touches no browser.

import { language } from "../format.js";

/** @import { Choice } from "../types.js" */

/** @typedef {{languages: string[], role: string, label?: string}} Wish The languages are in the order of preference. */

/** @type {Record<string, string>} The roles of ISO/IEC 23009-1 §5.8.5.5 that tell a viewer's choices apart. */
const roleTitles = {
  description: "audio description",
  easyreader: "easy to read",
  commentary: "commentary",
  emergency: "emergency information",
  "enhanced-audio-intelligibility": "clear speech",
};

/**
 * Returns the shortest code of a language, so that "spa" and "es-MX" are both "es".
 * @param {string} code
 */
export function baseLanguage(code) {
  try {
    return new Intl.Locale(code).language ?? "";
  } catch {
    return "";
  }
}

/**
 * Stations call the programme's own sound main, dub or nothing at all, so all of those count as main.
 * @param {string[]} marks a track's roles in DASH, or its kind and its name in HLS
 */
export function roleOf(marks) {
  const isMarked = (/** @type {string} */ role) =>
    marks.some((mark) => mark === role || mark.endsWith(`, ${roleTitles[role]}`));
  return Object.keys(roleTitles).find(isMarked) ?? "main";
}

/**
 * Returns the choice that fits a wish best. A language counts for more than a role, and a role such as audio
 * description is never taken unasked while there is a main track.
 * @param {Choice[]} choices
 * @param {Wish} wish
 */
export function bestChoice(choices, wish) {
  const usable = choices.filter(({ role }) => role === "main" || role === wish.role);

  /** @param {Choice} choice */
  function ranks(choice) {
    const index = wish.languages.indexOf(baseLanguage(choice.language));
    const misses = [choice.role !== wish.role, !wish.label || choice.label !== wish.label, !choice.active];
    return [index < 0 ? wish.languages.length : index, ...misses.map(Number)];
  }

  /** @type {(a: Choice, b: Choice) => number} */
  const byRanks = (a, b) =>
    ranks(a)
      .map((rank, i) => rank - ranks(b)[i])
      .find(Boolean) ?? 0;
  return (usable.length > 0 ? usable : choices).toSorted(byRanks).at(0);
}

/**
 * Names choices in a viewer's words, each differently.
 * @param {Choice[]} choices
 * @param {string} unknown the name for one whose language is not known
 */
export function namesOf(choices, unknown) {
  const plain = choices.map((choice) =>
    [language(baseLanguage(choice.language)) || unknown, roleTitles[choice.role]].filter(Boolean).join(", "),
  );

  return plain.map((name, i) => {
    const twins = choices.filter((_, j) => plain[j] === name);
    if (twins.length === 1) return name;

    // A station's own label is often a code, so it is shown only where nothing else tells two apart.
    const { label } = choices[i];
    const isTelling = label && !label.startsWith(name) && twins.filter((twin) => twin.label === label).length === 1;
    return isTelling ? `${name} (${label})` : `${name} ${twins.indexOf(choices[i]) + 1}`;
  });
}
