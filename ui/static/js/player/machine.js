// The player as a state machine. It touches no browser: `step` takes a state, an event and what the world is like, and
// returns the next state with the effects that player.js is to carry out. display.js says what a state looks like.
//
//   stopped ─► loading ─► starting ─► playing ◄─► waiting
//      ▲          ▲          │  ▲       │ ▲
//      │          │          ▼  │       ▼ │
//      │       retrying    needs-tap   paused    ended    lent
//
// Any phase may go to stopped or to loading. Each load has a turn, and news of an earlier turn is ignored.

import * as reports from "./reports.js";
import * as requests from "./requests.js";
import { followService } from "./transitions.js";

/** @import { Effect, Event, Machine, State, World } from "./model.js" */

/** @type {State} */
export const initialState = {
  wanted: "",
  phase: "stopped",
  since: 0,
  turn: 0,
  wantsPause: false,
  lowLatency: false,
  place: undefined,
  run: undefined,
  refusal: "",
  isMutedByBrowser: false,
  placeLostUntil: 0,
};

/** @type {{[T in Event["type"]]: (m: Machine, event: Extract<Event, {type: T}>) => void}} */
const handlers = { ...requests, ...reports };

/**
 * @param {State} state
 * @param {Event} event
 * @param {World} world
 * @returns {{state: State, effects: Effect[]}}
 */
export function step(state, event, world) {
  /** @type {Machine} */
  const m = { state: structuredClone(state), world, effects: [] };
  const isStale = "turn" in event && event.turn !== state.turn;
  const handle = /** @type {(m: Machine, event: Event) => void} */ (handlers[event.type]);
  if (!isStale) handle(m, event);

  followService(m);
  return { state: m.state, effects: m.effects };
}
