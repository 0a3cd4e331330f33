// Joining or decoding a hundred megabytes in one go would hold the event loop for up to seconds. So for a large body,
// both are done in slices.

import { type Bytes, checkAttached } from "../base/bytes.ts";
import { giveWay, isOverdue } from "./event-loop.ts";
import { PENDING } from "./feed.ts";
import type { Step } from "./read-queue.ts";

/** Up to this size, even the slowest charset takes only some milliseconds. */
export const LARGE_BODY_SIZE = 1048576;
const COPY_SIZE = 262144;

/** Work that yields wherever it may be interrupted. */
export type Sliced<T> = Generator<void, T>;

/** Joins `pieces`, and converts the result with `finishInSlices` if that is given, and otherwise with `finish`. */
export function finishLargeBody<T>(
  pieces: Bytes[],
  finish: (bytes: Bytes) => T,
  finishInSlices?: (bytes: Bytes) => Sliced<T>,
): Step<T> {
  function* work(): Sliced<T> {
    const bytes = pieces.length === 1 ? pieces[0] : yield* join(pieces);
    if (!finishInSlices) return finish(bytes);
    const result = yield* finishInSlices(bytes);
    // The caller's own array may have been transferred between two slices.
    checkAttached(bytes);
    return result;
  }
  return stepOf(work());
}

/** Empties the list `pieces`, so that they can be collected while the joined copy is still in use. */
function* join(pieces: Bytes[]): Sliced<Bytes> {
  const joined = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  let filled = 0;
  for (const piece of pieces.splice(0)) {
    for (let at = 0; at < piece.length; at += COPY_SIZE) {
      joined.set(piece.subarray(at, at + COPY_SIZE), filled + at);
      yield;
    }
    checkAttached(piece);
    filled += piece.length;
  }
  return joined;
}

function stepOf<T>(work: Sliced<T>): Step<T> {
  let isGivingWay = false;
  return (waiter) => {
    while (!isGivingWay) {
      const { done, value } = work.next();
      if (done) return value;
      isGivingWay = isOverdue();
      if (!isGivingWay) continue;
      void giveWay().then(() => {
        isGivingWay = false;
        waiter.wake();
      });
    }
    return PENDING;
  };
}
