// The types of the player's state machine.

/** @import { Place } from "../types.js" */

/**
 * - `stopped`: nothing is chosen, or what is chosen cannot be played.
 * - `loading`: the engine is at work, and the video element may still hold what played before.
 * - `starting`: it is loaded and told to play, and has not moved yet.
 * - `needs-tap`: the browser will not play it unasked.
 * - `waiting`: it has moved, and now stands still although it should not.
 * - `retrying`: the engine has failed, and will be given another try.
 * - `lent`: a broadcaster's app plays media of its own, or nothing.
 * @typedef {"stopped" | "loading" | "starting" | "needs-tap" | "playing" | "waiting" | "paused" | "ended" | "retrying" | "lent"} Phase
 */

/**
 * @typedef {object} State
 * @property {string} wanted the id of a channel or a recording, or ""
 * @property {Phase} phase
 * @property {number} since when the phase began
 * @property {number} turn counts the loads
 * @property {boolean} wantsPause outlives a fresh start, where the phase does not
 * @property {boolean} lowLatency
 * @property {Place | undefined} place where a viewer is who does not follow the air
 * @property {Run | undefined} run
 * @property {string} refusal why the gateway has last refused to serve it
 * @property {boolean} isMutedByBrowser
 * @property {number} placeLostUntil until when the viewer is told that their place was gone
 */

/**
 * What is known of one load.
 * @typedef {object} Run
 * @property {string} lacking what could not be decoded when it began
 * @property {number} reconnections as the world had it then
 * @property {boolean} hasMoved
 * @property {boolean} isWithoutSound
 * @property {number} time of the picture when it was last seen
 * @property {number} seenAt
 * @property {number} movedAt
 * @property {number} patienceEnd when a picture that stands still is started anew
 * @property {number} askedAt when the gateway was last asked how the service does
 * @property {Progress | undefined} progressAtStandstill
 * @property {number[]} waits when it has lately run dry
 */

/** @typedef {{seconds: number, missingSeconds: number}} Progress How much of a track has arrived, and how much has not. */

/**
 * What the gateway says of a channel or a recording.
 * @typedef {object} Facts
 * @property {string} name
 * @property {string} state
 * @property {string} reason why it does not play, or ""
 * @property {boolean} hasLiveEdge is false for a finished recording and for a capture that has ended
 * @property {boolean} hasSound
 * @property {string} lacking what this browser cannot decode of it, or ""
 * @property {"good" | "weak" | "ruined"} signal
 * @property {string} outage why no channel arrives at all, or ""
 * @property {Progress} [progress] of its leading track
 * @property {{at: number, seconds: number}[]} holes
 */

/**
 * The video element.
 * @typedef {object} Picture
 * @property {number} time
 * @property {number} start of where it can seek
 * @property {number} end
 * @property {number} [startedAt] when the time 0 of a live presentation aired, by the gateway's clock
 * @property {boolean} isPaused
 * @property {boolean} isSeeking
 * @property {boolean} isReady is true if it has enough to play on
 * @property {boolean} isMuted
 * @property {boolean} hasPlayed
 * @property {boolean} hasEnded
 * @property {boolean} hasFailed
 */

/**
 * @typedef {object} World
 * @property {number} now in milliseconds, by a clock that is never set
 * @property {boolean} isOnline
 * @property {number} reconnections counts the times that the gateway has come back
 * @property {boolean} isListed is true once the gateway has said what there is
 * @property {boolean} hasChannels
 * @property {boolean} hasEngine
 * @property {boolean} canTune
 * @property {boolean} wantsLowLatency
 * @property {Picture} picture
 * @property {(id: string) => boolean} isRecording goes by the id alone, and so knows before the gateway has answered
 * @property {(id: string) => Facts | undefined} serviceOf
 */

/**
 * @typedef {{type: "choose", id: string, place?: Place, isPaused?: boolean}
 *   | {type: "pause"} | {type: "resume"} | {type: "seek", time: number} | {type: "goLive"} | {type: "leave"}
 *   | {type: "setMuted", isMuted: boolean} | {type: "lend"} | {type: "reclaim"}
 *   | {type: "loaded", turn: number} | {type: "failed", turn: number, reason: string}
 *   | {type: "explained", turn: number, reason: string}
 *   | {type: "refused", turn: number} | {type: "stalled"} | {type: "reload"} | {type: "tick"}} Event
 */

/**
 * @typedef {{type: "load", turn: number, id: string, lowLatency: boolean, place?: Place}
 *   | {type: "unload"} | {type: "play", turn: number} | {type: "pause"} | {type: "seek", time: number}
 *   | {type: "mute", isMuted: boolean} | {type: "askForService"} | {type: "askForRefusal", turn: number}} Effect
 */

/** @typedef {{state: State, world: World, effects: Effect[]}} Machine One step, while it is being worked out. */

export {};
