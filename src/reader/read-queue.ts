// Where polling meets promises.

import { youngList } from "../base/queue.ts";
import { PENDING, type Polled, type Waiter } from "./feed.ts";

/** Polled until it gives a value. It keeps its progress in its closure. */
export type Step<T> = (waiter: Waiter) => T | typeof PENDING;

interface QueuedRead {
  step: Step<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** Runs steps one after another, so that reads asked for together are served in order. */
export class ReadQueue implements Waiter {
  readonly #queue = youngList<QueuedRead>();
  #served = 0;
  #stepping = false;
  #wokenMeanwhile = false;

  get idle(): boolean {
    return !this.#stepping && this.#queue.length === 0;
  }

  run<T>(step: Step<T>): Promise<T> {
    if (!this.idle) return this.#enqueue(step, "push");
    try {
      const value = this.#attempt(step);
      // A callback inside the step may have queued a read; that one comes second.
      return value === PENDING ? this.#enqueue(step, "unshift") : Promise.resolve(value);
    } catch (error) {
      return Promise.reject(error);
    } finally {
      if (this.#wokenMeanwhile) this.wake();
    }
  }

  /** `run(step)`, where `step` makes iterator results of what `poll` gives. */
  runNext<T>(poll: Step<T | null>, step: Step<IteratorResult<T, undefined>>): Promise<IteratorResult<T, undefined>> {
    if (!this.idle) return this.#enqueue(step, "push");
    try {
      const value = this.#attempt(poll);
      if (value === PENDING) return this.#enqueue(step, "unshift");
      // V8 skips the look-up of `then` only for an object that is made right here.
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
    while (this.#served < this.#queue.length) {
      const turn = this.#queue[this.#served];
      try {
        const value = this.#attempt(turn.step);
        if (value !== PENDING) turn.resolve(value);
        else if (this.#wokenMeanwhile) continue;
        else return;
      } catch (error) {
        turn.reject(error);
      }
      // In bulk, as an array's `shift` takes linear time once the array is long.
      if (2 * ++this.#served >= this.#queue.length) this.#dropServed();
    }
  }

  #dropServed(): void {
    if (this.#served === this.#queue.length) this.#queue.length = 0;
    else this.#queue.splice(0, this.#served);
    this.#served = 0;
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

  #enqueue<T>(step: Step<T>, where: "push" | "unshift"): Promise<T> {
    if (this.#stepping) this.#wokenMeanwhile = true;
    return new Promise((resolve, reject) => this.#queue[where]({ step, resolve, reject }));
  }
}

/** An async iterator over a poll function. It costs a fraction of what an async generator does for each value. */
export class PollIterator<T> implements AsyncIterableIterator<T> {
  readonly #reads: ReadQueue;
  readonly #step: Step<IteratorResult<T, undefined>>;
  readonly #poll: Step<T | null>;
  readonly #close: () => void | Promise<void>;
  #returned = false;

  constructor(poll: (waiter: Waiter) => Polled<T>, close: () => void | Promise<void>, turns = new ReadQueue()) {
    this.#reads = turns;
    this.#poll = poll;
    this.#close = close;
    this.#step = (waiter) => {
      const value = this.#returned ? null : poll(waiter);
      if (value === PENDING) return PENDING;
      return value === null ? { value: undefined, done: true } : { value, done: false };
    };
  }

  next(): Promise<IteratorResult<T, undefined>> {
    return this.#reads.runNext(this.#returned ? () => null : this.#poll, this.#step);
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
