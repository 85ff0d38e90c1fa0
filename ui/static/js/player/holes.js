// Going back across an outage. A player that is sent into a hole jumps forward to its end.

/** @typedef {{start: number, end: number}} Stretch A time for which there is media, in seconds. */

/**
 * Returns the stretches that one of the gateway's MPDs lists for the first track of each Period, in order.
 * @param {string} mpd
 * @returns {Stretch[]}
 */
export function stretchesIn(mpd) {
  const periods = new DOMParser().parseFromString(mpd, "application/xml").querySelectorAll("Period");
  return [...periods].flatMap(stretchesOf);
}

/**
 * @param {Element} period
 * @returns {Stretch[]}
 */
function stretchesOf(period) {
  const template = period.querySelector("SegmentTemplate");
  if (!template) return [];

  // The gateway writes each duration in seconds alone, like PT12.5S.
  const periodStart = Number(period.getAttribute("start")?.slice(2, -1));
  const timescale = Number(template.getAttribute("timescale"));
  const offset = Number(template.getAttribute("presentationTimeOffset"));
  const inSeconds = (/** @type {number} */ ticks) => periodStart + (ticks - offset) / timescale;

  let end = 0;
  return [...template.querySelectorAll("S")].map((row) => {
    const start = Number(row.getAttribute("t") ?? end);
    end = start + Number(row.getAttribute("d")) * (Number(row.getAttribute("r")) + 1);
    return { start: inSeconds(start), end: inSeconds(end) };
  });
}

/**
 * Returns the time that lies some seconds of media before another. Holes do not count.
 * @param {number} time
 * @param {number} seconds
 * @param {Stretch[]} stretches are empty if they are not known
 */
export function earlierBy(time, seconds, stretches) {
  let reached = time;
  let left = seconds;
  const earlier = stretches.filter(({ start }) => start < time);
  for (const [index, { start, end }] of earlier.toReversed().entries()) {
    // A player in low latency is ahead of the last whole segment, which is no hole.
    const isLast = index === 0 && earlier.length === stretches.length;
    if (!isLast) reached = Math.min(reached, end);
    if (reached - start >= left) break;

    left -= Math.max(reached - start, 0);
    reached = Math.min(reached, start);
  }

  return reached - left;
}
