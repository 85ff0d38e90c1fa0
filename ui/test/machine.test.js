import assert from "node:assert/strict";
import { test } from "node:test";
import { standstillTime } from "../static/js/player/standstill.js";
import { frame, randomFrom, Room } from "./room.js";

const seeds = 300;
const stepsEach = 500;

/**
 * Returns all that may happen, by name.
 * @param {Room} room
 * @param {() => number} random
 */
function happenings(room, random) {
  /** @type {<T>(list: T[]) => T} */
  const pick = (list) => list[Math.floor(random() * list.length)];
  const choose = (/** @type {string} */ id) =>
    room.dispatch({ type: "choose", id, place: id.startsWith("recording/") ? { time: 90 * random() } : undefined });
  return {
    choose: () => choose(pick([...Object.keys(room.services), "1-9", ""])),
    zap: () => choose(pick(["1-1", "1-2"])),
    pause: () => room.dispatch({ type: "pause" }),
    resume: () => room.dispatch({ type: "resume" }),
    seek: () => room.dispatch({ type: "seek", time: room.video.time + pick([-100, -10, 30]) }),
    goLive: () => room.dispatch({ type: "goLive" }),
    leave: () => room.dispatch({ type: "leave" }),
    mute: () => room.dispatch({ type: "setMuted", isMuted: random() < 0.5 }),
    otherSound: () => room.dispatch({ type: "reload" }),
    systemPause: () => (room.video.isPaused = true),
    engineError: () => room.dispatch({ type: "failed", turn: room.state.turn - pick([0, 1]), reason: "" }),
    decoderFails: () => room.failToDecode(),
    ranDry: () => room.dispatch({ type: "stalled" }),
    gatewayStops: () => room.stopGateway(),
    gatewayRestarts: () => room.startGateway(true),
    networkReturns: () => room.startGateway(false),
    tunersChange: () => (room.gateway.refusal = pick(["", "", "No tuner is available."])),
    signalChanges: () => (room.services[pick(["1-1", "1-2"])] = pick(["live", "live", "silent", "idle", "encrypted"])),
    browserChanges: () => (room.allows = pick(["sound", "sound", "muted", "nothing"])),
    latencyChanges: () => (room.page.wantsLowLatency = random() < 0.5),
    tunerChanges: () => (room.page.canTune = random() < 0.5),
    engineSticks: () => (room.video.isStuck = true),
    soundChanges: () => Object.assign(room.reception, { hasSound: random() < 0.5, lacking: pick(["", "sound"]) }),
    healthChanges: () =>
      Object.assign(room.reception, { signal: pick(["good", "ruined"]), outage: pick(["", "The tuner is gone."]) }),
    appStopsPlayer: () => random() < 0.3 && room.dispatch({ type: "lend" }),
    appCloses: () => room.dispatch({ type: "reclaim" }),
  };
}

/**
 * @param {Room} room
 * @param {number} askedAt when the viewer last asked for something, which the picture gets a moment to follow
 */
function checkPromises(room, askedAt) {
  const { curtain, remark, edge, offersSound } = room.display;
  if (room.state.phase === "lent") return; // what is seen and heard is then the app's business

  if (room.sounding) assert.equal(room.sounding, room.state.wanted, "what sounds is what the screen names");
  if (room.state.wantsPause) assert.equal(room.sounding, "", "a paused player is silent");

  const stillFor = room.now - Math.max(room.movedAt, askedAt);
  if (stillFor > standstillTime + frame) {
    assert.ok(curtain?.title || remark, `a picture that has stood still for ${stillFor} ms has no reason over it`);
    assert.notEqual(edge, "live", "a picture that stands still is not called live");
  }
  const isHeld = room.state.phase === "paused" && room.video.buffered > 0 && room.now - room.state.since > frame;
  if (isHeld) assert.ok(room.state.place, "a pause has a place, which is what the gateway is asked to keep");
  if (room.state.isMutedByBrowser && room.sounding) assert.ok(offersSound, "a start that was muted offers sound");
}

test("whatever happens, one channel sounds, it is the one named, and a still picture has a reason", () => {
  const phases = new Set();
  for (let seed = 0; seed < seeds; seed++) {
    const random = randomFrom(seed);
    const room = new Room(random);
    const all = Object.entries(happenings(room, random));
    const story = [];
    let askedAt = 0;
    try {
      for (let i = 0; i < stepsEach; i++) {
        // Half of the seeds are hectic, and half leave time for things to settle.
        if (random() < (seed % 2 ? 0.6 : 0.08)) {
          const [name, happen] = all[Math.floor(random() * all.length)];
          story.push(`${name} (${room.state.phase})`);
          happen();
          if (["resume", "seek", "goLive", "choose", "zap"].includes(name)) askedAt = room.now;
        } else {
          room.advance();
        }
        checkPromises(room, askedAt);
        phases.add(room.state.phase);
      }
      checkRecovery(room);
    } catch (error) {
      error.message = `seed ${seed}, in ${room.state.phase} after ${story.slice(-8).join(", ")}: ${error.message}`;
      throw error;
    }
  }
  assert.equal(phases.size, 10, "every phase has been reached");
});

/**
 * Once all is well again, what is wanted plays, without being chosen anew.
 * @param {Room} room
 */
function checkRecovery(room) {
  Object.assign(room.services, { "1-1": "live", "1-2": "live" });
  room.gateway.refusal = "";
  room.allows = "sound";
  room.startGateway(true);
  room.dispatch({ type: "reclaim" });
  room.wait(5);
  room.dispatch({ type: "resume" });
  room.wait(25);
  if (!["1-1", "1-2"].includes(room.state.wanted)) return;

  assert.equal(room.sounding, room.state.wanted);
  assert.equal(room.movedAt, room.now, "the picture moves again");
  assert.equal(room.display.curtain, undefined);
}

/** Returns a room in which a channel plays. */
function watching() {
  const room = new Room(randomFrom(1));
  room.dispatch({ type: "choose", id: "1-1" });
  room.wait(5);
  assert.equal(room.display.edge, "live");
  return room;
}

test("the picture is back within five seconds of a gateway that was away", () => {
  const room = watching();
  room.stopGateway();
  room.wait(11);
  assert.equal(room.display.curtain?.title, "Cannot reach the gateway");

  room.startGateway(true);
  room.wait(4);
  assert.equal(room.movedAt, room.now);
});

test("a place outlives a fresh start, and one that is gone is said to be", () => {
  const room = watching();
  room.dispatch({ type: "pause" });
  const { time } = room.video;
  room.wait(30);
  room.dispatch({ type: "failed", turn: room.state.turn, reason: "" });
  room.wait(10);
  assert.deepEqual([room.video.time, room.display.remark], [time, "Paused"]);

  room.wait(120);
  assert.match(room.display.remark, /no longer kept/);
  room.dispatch({ type: "resume" });
  room.wait(2);
  assert.match(room.display.remark, /The place where you were is no longer kept/);
  assert.equal(room.movedAt, room.now);
});

test("a channel that has lost its tuner says who has it, and plays again once it is back", () => {
  const room = watching();
  room.services["1-1"] = "idle";
  room.gateway.refusal = "Every tuner is held by a recording.";
  room.wait(40);
  assert.equal(room.display.curtain?.text, "Every tuner is held by a recording.");
  assert.equal(room.loads, 1, "what was kept stays in the player");

  room.services["1-1"] = "live";
  room.gateway.refusal = "";
  room.wait(3);
  assert.equal(room.movedAt, room.now);
  assert.equal(room.display.curtain, undefined);
});

test("a video that stops for an error is not taken for the viewer's pause", () => {
  const room = watching();
  room.failToDecode();
  room.dispatch({ type: "tick" });
  room.wait(6);
  assert.equal(room.movedAt, room.now);
});

test("a player that sticks at an outage starts anew soon after the signal is back", () => {
  const room = watching();
  room.services["1-1"] = "tuning";
  room.video.isStuck = true;
  room.wait(11);
  room.services["1-1"] = "live";
  room.wait(7);
  assert.equal(room.movedAt, room.now);
});

test("a recording that is left before the gateway has listed it does not begin to play", () => {
  const room = new Room(randomFrom(1));
  delete room.services["recording/a"];
  room.dispatch({ type: "choose", id: "recording/a", place: { time: 20 } });
  room.dispatch({ type: "leave" });
  room.services["recording/a"] = "ended";
  room.wait(10);
  assert.deepEqual([room.sounding, room.video.time], ["", 20]);
});

test("a silent channel is waited for, and not started again and again", () => {
  const room = watching();
  room.services["1-1"] = "silent";
  room.wait(60);
  assert.deepEqual([room.display.curtain?.title, room.loads], ["No signal", 1]);
});

test("a recording pauses when its screen is left, and live TV does not", () => {
  const room = watching();
  room.dispatch({ type: "leave" });
  assert.equal(room.sounding, "1-1");

  room.dispatch({ type: "choose", id: "recording/a", place: { time: 20 } });
  room.dispatch({ type: "leave" });
  room.wait(100);
  assert.deepEqual([room.sounding, room.state.place], ["", { time: 20 }]);
});
