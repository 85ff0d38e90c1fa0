// Where a viewer is in a live presentation.

/** @import { Place } from "../types.js" */
/** @import { Picture } from "./model.js" */

// In seconds. A buffer's edges move by whole segments.
const tolerance = 3;

/**
 * @param {number} time
 * @param {Picture} picture
 * @returns {Place}
 */
export function placeAt(time, { startedAt }) {
  return startedAt === undefined ? { time } : { time, airedAt: startedAt + time * 1000 };
}

/**
 * Reports whether a place lies before all that the gateway still has.
 * @param {Place} place
 * @param {Picture} picture
 */
export function isGone({ airedAt }, { startedAt, start, end }) {
  if (airedAt === undefined || startedAt === undefined || end <= start) return false;
  return airedAt < startedAt + (start - tolerance) * 1000;
}

/**
 * @param {number} time
 * @param {Picture} picture
 */
export const isNearTheAir = (time, picture) => picture.startedAt !== undefined && time > picture.end - tolerance;
