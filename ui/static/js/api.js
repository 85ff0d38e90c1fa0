// Calls the gateway, and words every failure for a householder.

import { sentence } from "./format.js";

const requestTime = 15_000;

export const unreachableText =
  "Cannot reach the gateway. Check that it is running and that this device is on your home Wi-Fi.";

/** A call that has failed. Its message can be shown as it is. */
export class CallError extends Error {
  /**
   * @param {string} message
   * @param {number} [status] is 0 if no answer came from the gateway
   * @param {string} [field] names the setting that was refused
   */
  constructor(message, status = 0, field = "") {
    super(message);
    this.status = status;
    this.field = field;
  }
}

/**
 * Reports whether a failure is the gateway's own answer, and not the lack of one.
 * @param {unknown} error
 * @returns {error is CallError}
 */
export const isRefusal = (error) => error instanceof CallError && error.status !== 0;

/** @param {string} route */
export const apiURL = (route) => new URL(`api/v1/${route}`, location.origin + location.pathname);

/**
 * Fetches a URL, and throws a CallError unless that succeeds.
 * @param {string | URL} url
 * @param {RequestInit} [options]
 */
export async function request(url, options) {
  const response = await fetch(url, options).catch(failAsUnreachable);
  if (response.ok) return response;

  const answer = await response.json().catch(() => undefined);
  if (typeof answer?.error === "string") {
    const cause = answer.field ? answer.error.replace(`${answer.field}: `, "") : answer.error;
    throw new CallError(sentence(cause), response.status, answer.field);
  }
  if (response.status === 401) throw new CallError("The gateway wants its password. Reload this page.", 401);

  // A proxy answers so while the gateway behind it is down.
  if ([502, 503, 504].includes(response.status)) throw new CallError(unreachableText);
  throw new CallError(`The gateway has refused this (error ${response.status}).`, response.status);
}

/** @returns {never} */
function failAsUnreachable() {
  throw new CallError(unreachableText);
}

/**
 * Calls the API, and returns its answer.
 * @param {string} route
 * @param {string} [method]
 * @param {unknown} [body]
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function call(route, method = "GET", body, signal = AbortSignal.timeout(requestTime)) {
  const response = await request(apiURL(route), { method, body: JSON.stringify(body), signal });
  return response.status === 204 ? undefined : response.json().catch(failAsUnreachable);
}

/**
 * Returns what to tell the viewer of anything that was thrown.
 * @param {unknown} error
 */
export function explain(error) {
  if (error instanceof CallError) return error.message;

  reportError(error);
  return "Something has gone wrong in this page. Reload it, and try again.";
}
