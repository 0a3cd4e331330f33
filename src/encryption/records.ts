// What both directions share: cutting the input into records, and keeping WebCrypto busy with several at once.

import { type Bytes, NO_BYTES, range } from "../base/bytes.ts";
import { ignore, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";
import { PolledPromise, type Stage } from "../reader/stage.ts";

/** WebCrypto runs on a thread pool, which stays busy only if several records are submitted at once. */
const BYTES_IN_FLIGHT = 524288;
const MOST_RECORDS_IN_FLIGHT = 32;

/**
 * Collects one record after another. It copies each chunk at once, because we read ahead and a source may reuse its
 * buffer. Memory grows with the bytes that arrive, not with the record size that a header claims.
 */
export class RecordBuffer {
  size = 0;
  readonly #fullSize: number;
  #bytes = NO_BYTES;
  #largestCapacity = 0;
  readonly #spare: Bytes[] = [];

  constructor(fullSize: number) {
    this.#fullSize = fullSize;
  }

  /** True once it is full; null if the input ends first. */
  fill(input: Input, waiter: Waiter): Polled<true> {
    while (this.size < this.#fullSize) {
      const bytes = input.peek(waiter);
      if (!bytes) return bytes;
      const count = Math.min(bytes.length, this.#fullSize - this.size);
      this.#reserve(this.size + count + 1);
      this.#bytes.set(range(bytes, 0, count), this.size);
      this.size += count;
      input.consume(count);
    }
    return true;
  }

  /** Empties the buffer, with `lastByte` added if there is one. */
  take(lastByte?: number): Bytes {
    this.#reserve(this.size + 1);
    if (lastByte !== undefined) this.#bytes[this.size++] = lastByte;
    const record = this.#bytes.subarray(0, this.size);
    this.#bytes = NO_BYTES;
    this.size = 0;
    return record;
  }

  /** As `take`, for a cipher. The memory is used again once the cipher has answered. */
  lend<T>(cipher: (record: Bytes) => Promise<T>, lastByte?: number): Promise<T> {
    this.#reserve(this.size + 1);
    const memory = this.#bytes;
    const job = cipher(this.take(lastByte));
    if (memory.length > this.#fullSize) job.then(() => this.#spare.push(memory), ignore);
    return job;
  }

  #reserve(size: number): void {
    if (size <= this.#bytes.length) return;
    if (size > this.#largestCapacity) this.#largestCapacity = Math.min(2 * size, this.#fullSize + 1);
    const grown = this.#spare.pop() ?? new Uint8Array(this.#largestCapacity);
    grown.set(this.#bytes);
    this.#bytes = grown;
  }
}

/** Starts records ahead of the reader, and yields them in order. A failure is thrown after the records before it. */
export function* inOrder<T>(
  start: () => Polled<Promise<T>>,
  finish: (result: T) => Bytes,
  recordSize: number,
  input: Input,
  waiter: Waiter,
): Stage {
  const depth = Math.min(Math.ceil(BYTES_IN_FLIGHT / recordSize), MOST_RECORDS_IN_FLIGHT);
  const inFlight: PolledPromise<T>[] = [];
  let ended = false;
  for (;;) {
    while (!ended && inFlight.length < depth) {
      let job: Polled<Promise<T>>;
      try {
        job = start();
        ended = job === null;
      } catch (error) {
        job = Promise.reject(error);
        ended = true;
      }
      if (!job) break;
      inFlight.push(new PolledPromise(job, waiter));
    }
    if (ended && inFlight.length === 0) return;
    const outcome = inFlight[0]?.outcome;
    if (outcome) {
      inFlight.shift();
      yield finish(outcome());
    } else {
      input.watch(waiter);
      yield PENDING;
    }
  }
}
