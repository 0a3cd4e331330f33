// Keeps one body from holding the event loop. Awaiting is not enough, since a chain of resolved promises never lets
// the loop turn. So work is cut into slices of time, and each slice starts by queueing a task. If that task has not
// run by the end of the slice, the loop is being held. A server that waits for its sockets never has to give way.

import { nodeModule } from "../base/node-module.ts";
import { FOR_BROWSERS } from "../kernels/platform.ts";

const SLICE_MS = 5;
/** Ends a slice where the clock stands still: in Cloudflare Workers, and under fake timers. */
const CHECKS_PER_SLICE = 128;

let deadline = 0;
let checksLeft = 0;
let hasTurned = true;
let waitingCount = 0;
let isExempt = false;

function nextTask(): Promise<unknown> {
  // Unlike setImmediate, this is not replaced by fake timers, under which a read would wait for ever.
  const timers = FOR_BROWSERS ? undefined : nodeModule<{ scheduler?: { yield?(): Promise<void> } }>("timers/promises");
  if (timers?.scheduler?.yield) return timers.scheduler.yield();
  // A message is better than a timer, which browsers delay by a second in a hidden tab. But some edge runtimes refuse
  // to make a channel, and in Workers, known by WebSocketPair, a message does not wait for the loop to turn.
  return "WebSocketPair" in globalThis ? nextTimer() : nextMessage().catch(nextTimer);
}

function nextTimer(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

function nextMessage(): Promise<void> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(0);
  });
}

/**
 * Runs `action` after the event loop has turned. Workers refuse timers outside a request, and then it runs without
 * waiting.
 */
function afterTurn(action: () => void): Promise<void> {
  return nextTask().then(action, action);
}

function startSlice(): void {
  // Bodies that are giving way share one slice, so that many hold the loop no longer than one.
  deadline = Date.now() + SLICE_MS / (waitingCount + 1);
  checksLeft = CHECKS_PER_SLICE;
  hasTurned = false;
  void afterTurn(() => {
    hasTurned = true;
  });
}

/** Whether to call `giveWay` before doing more. It reads the clock, so ask only after a fair amount of work. */
export function isOverdue(): boolean {
  if (isExempt || (checksLeft-- > 0 && Date.now() < deadline)) return false;
  if (!hasTurned) return true;
  startSlice();
  return false;
}

/** Resolves when the event loop has turned. */
export function giveWay(): Promise<void> {
  waitingCount++;
  return afterTurn(() => {
    waitingCount--;
    startSlice();
  });
}

export function isAnyoneGivingWay(): boolean {
  return waitingCount > 0;
}

/** For a synchronous read. Its caller may ask again in a loop that never lets a task run. */
export function withoutGivingWay<T>(read: () => T): T {
  const wasExempt = isExempt;
  isExempt = true;
  try {
    return read();
  } finally {
    isExempt = wasExempt;
  }
}
