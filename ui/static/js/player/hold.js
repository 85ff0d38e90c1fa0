// Has the gateway keep a channel's pause for a viewer who is behind live.

import { apiURL, call, isRefusal } from "../api.js";
import { state } from "../state.js";
import { randomID, tabMemory } from "../storage.js";
import { player } from "./player.js";

const renewalInterval = 20_000;
const retryTime = 3000;

/** @type {EventSource | undefined} */
let connection;
let reconnectAt = 0;
/** The lease as the gateway was last told of it. */
let lease = { channel: "", renewAt: 0, reconnections: 0 };
/** Requests about the lease go one at a time, so that an end cannot overtake a beginning. */
let requests = Promise.resolve();

const heldChannel = () => (player.state.place && player.service?.urls.hold ? player.wanted : "");

/** Keeps a request to the hold route open, which gives a paused viewer the same right to the tuner as one who watches. */
function keepConnection() {
  const url = player.state.phase === "paused" && heldChannel() ? player.service?.urls.hold : undefined;
  const isOpen = connection?.readyState !== EventSource.CLOSED;
  if (url === connection?.url && (isOpen || performance.now() < reconnectAt)) return;

  connection?.close();
  connection = url ? new EventSource(url) : undefined;
  reconnectAt = performance.now() + retryTime;
}

/** Takes, renews or ends the lease, which keeps the pause for a phone whose locked screen has cut its connections. */
function keepLease() {
  const channel = heldChannel();
  const isDue = performance.now() >= lease.renewAt || lease.reconnections !== state.reconnections;
  if (!player.service && player.wanted) return; // the list of channels has yet to come
  if (channel === lease.channel && !(channel && isDue)) return;

  const told = { channel, renewAt: performance.now() + renewalInterval, reconnections: state.reconnections };
  lease = told;
  tabMemory.set("leasedChannel", channel);
  requests = requests.then(() => tell(told));
}

/** @param {typeof lease} told */
async function tell(told) {
  const route = `pauses/${tabMemory.get("lease")}`;
  try {
    if (told.channel) await call(route, "PUT", { service: told.channel });
    else await fetch(apiURL(route), { method: "DELETE", keepalive: true });
  } catch (error) {
    // A lease that was not ended runs out by itself, and a gateway that keeps no pause would only refuse again.
    if (!isRefusal(error)) told.renewAt = performance.now() + retryTime;
  }
}

/** A viewer who closes a playing page is done, while a paused one may come back. A reload takes the lease anew. */
function endLeaseUnlessPaused() {
  if (!lease.channel || player.state.wantsPause) return;

  lease = { ...lease, channel: "" };
  void tell(lease);
}

export function startHold() {
  if (!tabMemory.get("lease")) tabMemory.set("lease", randomID());
  lease.channel = tabMemory.get("leasedChannel");
  player.onStep(keepConnection);
  player.onStep(keepLease);
  addEventListener("pagehide", endLeaseUnlessPaused);
}
