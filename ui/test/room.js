// A model of all that surrounds the player's machine: a gateway, an engine, a video element and a browser's rules.
// It carries out the machine's effects late and out of order, as the real ones do.

import { display } from "../static/js/player/display.js";
import { initialState, step } from "../static/js/player/machine.js";

/** @import { Effect, Event, Facts, World } from "../static/js/player/model.js" */

export const frame = 250;

const epoch = 1.8e12;
const delaySeconds = 4;
const bufferSeconds = 4;
const keptSeconds = 120;
const recordingSeconds = 90;

/**
 * Returns a seeded source of numbers from 0 up to 1, by Marsaglia's xorshift.
 * @param {number} seed
 */
export function randomFrom(seed) {
  let x = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    x ^= x << 13;
    x ^= x >>> 17;
    x ^= x << 5;
    return (x >>> 0) / 2 ** 32;
  };
}

export class Room {
  now = 60_000;
  state = initialState;
  /** @type {Record<string, string>} The state of each service. */
  services = { "1-1": "live", "1-2": "live", "1-3": "encrypted", "recording/a": "ended" };
  gateway = { isUp: true, startedAt: 0, refusal: "" };
  /** The page learns of the gateway a little late. */
  page = { isOnline: true, reconnections: 0, wantsLowLatency: false, canTune: false };
  reception = { hasSound: true, lacking: "", signal: "good", outage: "" };
  /** @type {"sound" | "muted" | "nothing"} What the browser plays without a tap. */
  allows = "sound";
  video = {
    id: "",
    startedAt: 0,
    time: 0,
    buffered: 0,
    isPaused: true,
    isMuted: false,
    hasPlayed: false,
    hasFailed: false,
    isStuck: false,
  };
  movedAt = 0;
  loads = 0;

  /** @type {{at: number, run: () => void}[]} */
  #timers = [];
  #engineTurn = 0;
  /** These count the seconds of what the video holds. */
  #received = 0;
  #missed = 0;
  #random;

  /** @param {() => number} random */
  constructor(random) {
    this.#random = random;
  }

  get isRecording() {
    return this.video.id.startsWith("recording/");
  }

  get range() {
    if (!this.video.id) return { start: 0, end: 0 };
    if (this.isRecording) return { start: 0, end: recordingSeconds };

    const end = (this.now - this.video.startedAt) / 1000 - delaySeconds;
    return { start: Math.max(-delaySeconds - 6, end - keptSeconds), end };
  }

  get hasEnded() {
    return this.isRecording && this.video.time >= recordingSeconds;
  }

  /** The id of what can be heard, or "". */
  get sounding() {
    return this.video.isPaused ? "" : this.video.id;
  }

  get display() {
    return display(this.state, this.#world());
  }

  /**
   * @param {string} id
   * @returns {Facts | undefined}
   */
  #facts(id) {
    const state = this.services[id];
    const progress = { seconds: this.#received, missingSeconds: this.#missed };
    const hasLiveEdge = state !== "ended";
    return state && { ...this.reception, name: id, state, reason: `it is ${state}`, hasLiveEdge, progress, holes: [] };
  }

  /** @returns {World} */
  #world() {
    const { id, startedAt, time, buffered, isPaused, isMuted, hasPlayed, hasFailed } = this.video;
    return {
      ...this.page,
      now: this.now,
      isListed: true,
      hasChannels: true,
      hasEngine: true,
      isRecording: (wanted) => wanted.startsWith("recording/"),
      serviceOf: (wanted) => this.#facts(wanted),
      picture: {
        ...this.range,
        time,
        startedAt: id && !this.isRecording ? epoch + startedAt : undefined,
        isPaused,
        isSeeking: false,
        isReady: buffered > 0,
        isMuted,
        hasPlayed,
        hasFailed,
        hasEnded: this.hasEnded,
      },
    };
  }

  /** @param {Event} event */
  dispatch(event) {
    const { state, effects } = step(this.state, event, this.#world());
    this.state = state;
    for (const effect of effects) this.#carryOut(effect);
  }

  /**
   * @param {number} longest milliseconds
   * @param {() => void} run
   */
  #later(longest, run) {
    this.#timers.push({ at: this.now + this.#random() * longest, run });
  }

  /** @param {Effect} effect */
  #carryOut(effect) {
    const { video } = this;
    if (effect.type === "pause") video.isPaused = true;
    if (effect.type === "mute") video.isMuted = effect.isMuted;
    if (effect.type === "seek") Object.assign(video, { time: effect.time, buffered: 0 });
    if (effect.type === "play") this.#play(effect.turn);
    if (effect.type === "load") this.#load(effect);
    if (effect.type === "askForRefusal") {
      this.#later(500, () => this.dispatch({ type: "explained", turn: effect.turn, reason: this.gateway.refusal }));
    }
    if (effect.type === "unload") {
      const turn = ++this.#engineTurn;
      this.#later(1000, () => turn === this.#engineTurn && Object.assign(video, { id: "", time: 0, buffered: 0 }));
    }
  }

  /** @param {number} turn */
  #play(turn) {
    const isAllowed = this.allows === "sound" || (this.allows === "muted" && this.video.isMuted);
    if (isAllowed) this.video.isPaused = false;
    else this.#later(0, () => this.dispatch({ type: "refused", turn }));
  }

  /** @param {Extract<Effect, {type: "load"}>} effect */
  #load({ turn, id, place }) {
    const engineTurn = ++this.#engineTurn;
    this.loads++;
    this.#later(1500, () => {
      const { isUp, refusal, startedAt } = this.gateway;
      // A load that another has overtaken may end either way.
      if (engineTurn !== this.#engineTurn) {
        return this.dispatch(this.#random() < 0.5 ? { type: "loaded", turn } : { type: "failed", turn, reason: "" });
      }
      if (!isUp || refusal) return this.dispatch({ type: "failed", turn, reason: isUp ? refusal : "" });

      Object.assign(this.video, {
        id,
        startedAt,
        buffered: 0,
        isPaused: true,
        hasPlayed: false,
        hasFailed: false,
        isStuck: false,
      });
      const { start, end } = this.range;
      const wanted = place?.airedAt ? (place.airedAt - epoch - startedAt) / 1000 : (place?.time ?? end);
      this.video.time = Math.min(Math.max(wanted, start), end);
      this.dispatch({ type: "loaded", turn });
    });
  }

  /** A browser pauses a video that it cannot decode, and the engine tells of that later. */
  failToDecode() {
    const { turn } = this.state;
    Object.assign(this.video, { isPaused: true, hasFailed: true });
    this.#later(1000, () => this.dispatch({ type: "failed", turn, reason: "" }));
  }

  stopGateway() {
    this.gateway.isUp = false;
    this.#later(3000, () => (this.page.isOnline = this.gateway.isUp));
  }

  /** @param {boolean} isNew whether it has lost its timeline, as it does in a restart */
  startGateway(isNew) {
    if (this.gateway.isUp) return;

    this.gateway.isUp = true;
    if (isNew) this.gateway.startedAt = this.now;
    this.#later(1500, () => Object.assign(this.page, { isOnline: this.gateway.isUp, reconnections: this.now }));
  }

  /** Lets one frame of time pass. */
  advance() {
    this.now += frame;
    const due = this.#timers.filter(({ at }) => at <= this.now);
    this.#timers = this.#timers.filter(({ at }) => at > this.now);
    for (const { run } of due) run();

    const { video, gateway } = this;
    const isSameTimeline = this.isRecording || video.startedAt === gateway.startedAt;
    const isArriving = gateway.isUp && isSameTimeline && ["live", "ended"].includes(this.services[video.id]);
    if (isArriving) this.#received += frame / 1000;
    else this.#missed += frame / 1000;
    if (isArriving && !video.isStuck) video.buffered = bufferSeconds;
    if (!video.isPaused && video.buffered > 0 && !this.hasEnded) {
      video.time = Math.max(video.time + frame / 1000, isArriving ? this.range.start : -Infinity);
      video.buffered -= frame / 1000;
      video.hasPlayed = true;
      this.movedAt = this.now;
    }
    if (this.hasEnded) video.isPaused = true;
    this.dispatch({ type: "tick" });
  }

  /** @param {number} seconds */
  wait(seconds) {
    for (const end = this.now + seconds * 1000; this.now < end;) this.advance();
  }
}
