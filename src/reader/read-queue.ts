// Turns polling into promises: a read is polled until it has a value, and its promise then settles.

import { inCallerContext } from "./async-context.ts";
import { PENDING, type Polled, type Waiter } from "./feed.ts";

/** One read. It is called again after each wake until it gives a value, and keeps its progress in its closure. */
export type Step<T> = (waiter: Waiter) => T | typeof PENDING;

interface QueuedRead {
  step: Step<unknown>;
  /** The promise gives an iterator result, and not the bare value. */
  isIteration: boolean;
  resolve(value: unknown): void;
  reject(error: unknown): void;
  next: QueuedRead | undefined;
}

/** Runs reads one after another, so that those asked for together are served in order. */
export class ReadQueue implements Waiter {
  #first: QueuedRead | undefined;
  #last: QueuedRead | undefined;
  /** A step is running. It may call the user's code, which may wake this queue or add a read to it. */
  #stepping = false;
  #wokenMeanwhile = false;

  get idle(): boolean {
    return !this.#stepping && !this.#first;
  }

  run<T>(step: Step<T>): Promise<T>;
  /** For an iterator's `next`: the value comes as an iterator result, which is `done` for null. */
  run<T>(step: Step<T | null>, isIteration: true): Promise<IteratorResult<T, undefined>>;
  run(step: Step<unknown>, isIteration = false): Promise<unknown> {
    if (!this.idle) return this.#enqueue(step, isIteration, false);
    try {
      const value = this.#attempt(step);
      // At the front, because a callback inside the step may have queued a later read.
      if (value === PENDING) return this.#enqueue(step, isIteration, true);
      if (!isIteration) return Promise.resolve(value);
      // V8 skips the look-up of `then` only if the object literal is written inside the call.
      return value === null
        ? Promise.resolve({ value: undefined, done: true })
        : Promise.resolve({ value, done: false });
    } catch (error) {
      return Promise.reject(error);
    } finally {
      if (this.#wokenMeanwhile) this.wake();
    }
  }

  wake(): void {
    this.#wokenMeanwhile = this.#stepping;
    if (this.#stepping) return;
    for (let read = this.#first; read; read = this.#first) {
      try {
        const value = this.#attempt(read.step);
        if (value !== PENDING)
          read.resolve(read.isIteration ? { value: value ?? undefined, done: value === null } : value);
        else if (this.#wokenMeanwhile) continue;
        else return;
      } catch (error) {
        read.reject(error);
      }
      this.#first = read.next;
      if (!read.next) this.#last = undefined;
    }
  }

  #attempt<T>(step: Step<T>): T | typeof PENDING {
    this.#stepping = true;
    this.#wokenMeanwhile = false;
    try {
      return step(this);
    } finally {
      this.#stepping = false;
    }
  }

  #enqueue(step: Step<unknown>, isIteration: boolean, atFront: boolean): Promise<unknown> {
    if (this.#stepping) this.#wokenMeanwhile = true;
    return new Promise((resolve, reject) => {
      const read = {
        step: inCallerContext(step),
        isIteration,
        resolve,
        reject,
        next: atFront ? this.#first : undefined,
      };
      if (this.#last && !atFront) this.#last.next = read;
      else this.#first = read;
      if (!read.next) this.#last = read;
    });
  }
}

/** An async iterator over a poll function. It costs a fraction of what an async generator does for each value. */
export class PollIterator<T> implements AsyncIterableIterator<T> {
  readonly #reads: ReadQueue;
  readonly #step: Step<T | null>;
  readonly #close: () => void | Promise<void>;
  #returned = false;

  constructor(poll: (waiter: Waiter) => Polled<T>, close: () => void | Promise<void>, reads = new ReadQueue()) {
    this.#reads = reads;
    this.#close = close;
    this.#step = (waiter) => (this.#returned ? null : poll(waiter));
  }

  next(): Promise<IteratorResult<T, undefined>> {
    return this.#reads.run(this.#step, true);
  }

  async return(): Promise<IteratorResult<T, undefined>> {
    this.#returned = true;
    const closing = this.#close();
    this.#reads.wake();
    await closing;
    return { value: undefined, done: true };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
