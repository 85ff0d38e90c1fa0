import assert from "node:assert/strict";
import { test } from "node:test";
import { earlierBy } from "../static/js/player/holes.js";

test("going back counts media, and not holes", () => {
  const stretches = [
    { start: 0, end: 20 },
    { start: 42, end: 44 },
    { start: 600, end: 630 },
  ];
  const from = (/** @type {number} */ time) => earlierBy(time, 10, stretches);
  assert.equal(from(625), 615);
  assert.equal(from(603), 15, "across two holes");
  assert.equal(from(30), 10, "from within a hole");
  assert.equal(from(631), 621, "from ahead of the last segment");
  assert.equal(from(4), -6);
  assert.equal(earlierBy(50, 10, []), 40);
});
