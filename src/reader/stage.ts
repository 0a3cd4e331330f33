// The one way to write a stage: as a synchronous generator. It yields its output, piece by piece, or PENDING once it
// has arranged for its waiter to be woken. Polling an `Input` with that waiter arranges this.

import type { Bytes } from "../base/bytes.ts";
import { type Feed, PENDING, type Waiter } from "./feed.ts";
import type { Input } from "./input.ts";

/** A piece may be empty. A stage yields after each bounded amount of work, even if that work produced nothing. */
export type Stage<Result = void> = Generator<Bytes | typeof PENDING, Result, void>;

/** What a stage must let go of when it ends, fails or is cancelled. Usually its `Input`. */
export interface StageResources {
  release(reason?: unknown): void | Promise<void>;
  restart?(): boolean;
}

/**
 * Runs a stage as the feed of a channel. Releasing the feed abandons the generator, so a `finally` in it would not run.
 * With `canRewind`, a rewind restarts `resources` and calls `start` again.
 */
export function stageFeed(start: (waiter: Waiter) => Stage, resources: StageResources, canRewind = false): Feed {
  let stage: Stage | undefined;
  return {
    poll(waiter) {
      // Only its own channel polls a feed, so the waiter is the same in every call.
      stage ??= start(waiter);
      const step = stage.next();
      return step.done ? null : step.value;
    },
    // Unread output is not passed on: the stage made it, so it must not be put back into the source.
    release(reason) {
      stage = undefined;
      return resources.release(reason);
    },
    restart() {
      if (!canRewind || !resources.restart?.()) return false;
      stage = undefined;
      return true;
    },
  };
}

/** A promise whose outcome can be polled. Its rejection counts as handled. */
export class PolledPromise<T> {
  /** Once settled, returns the value or throws the error. */
  outcome: (() => T) | undefined;

  constructor(promise: T | PromiseLike<T>, waiter: Waiter) {
    const settle = (outcome: () => T): void => {
      this.outcome = outcome;
      waiter.wake();
    };
    Promise.resolve(promise).then(
      (value) => settle(() => value),
      (error) =>
        settle(() => {
          throw error;
        }),
    );
  }
}

/** A stage's `await`: `yield* awaited(promise, waiter)`. An abort of `input` ends the wait. */
export function* awaited<T>(value: T | PromiseLike<T>, waiter: Waiter, input?: Input): Stage<T> {
  if (typeof (value as PromiseLike<T> | undefined)?.then !== "function") return value as T;
  const promise = new PolledPromise(value, waiter);
  while (!promise.outcome) {
    input?.watch(waiter);
    yield PENDING;
  }
  return promise.outcome();
}
