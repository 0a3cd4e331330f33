// What both directions share: cutting the input into records, and keeping WebCrypto busy with several at once.

import { type Bytes, NO_BYTES, range } from "../base/bytes.ts";
import { ignore, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";
import { PolledPromise, type Stage } from "../reader/stage.ts";
import type { RecordCipher } from "./cipher.ts";

/** A record's result, or the promise of it. */
export type Job = ReturnType<RecordCipher>;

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

  /** The bytes so far. They stay valid until the next `fill`. */
  get bytes(): Bytes {
    return this.#bytes.subarray(0, this.size);
  }

  /** Empties the buffer into `cipher`, with `lastByte` added if there is one. */
  process(cipher: RecordCipher, lastByte?: number): Job {
    this.#reserve(this.size + 1);
    if (lastByte !== undefined) this.#bytes[this.size++] = lastByte;
    const memory = this.#bytes;
    const job = cipher(this.bytes);
    this.size = 0;
    if (Array.isArray(job)) return job;
    // WebCrypto may still be reading this memory, so the next record goes elsewhere.
    this.#bytes = NO_BYTES;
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

/**
 * Yields the records that `start` begins, in order, each through `finish`. While the oldest is under way, later ones
 * are started. A failure is thrown after the records before it.
 */
export function* inOrder(
  start: () => Polled<Job>,
  finish: (pieces: Bytes[]) => Bytes[],
  recordSize: number,
  input: Input,
  waiter: Waiter,
): Stage {
  const depth = Math.min(Math.ceil(BYTES_IN_FLIGHT / recordSize), MOST_RECORDS_IN_FLIGHT);
  const inFlight: PolledPromise<Bytes[]>[] = [];
  let ended = false;
  for (;;) {
    while (!ended && inFlight.length < depth) {
      let job: Polled<Job>;
      try {
        job = start();
        ended = job === null;
      } catch (error) {
        job = Promise.reject(error);
        ended = true;
      }
      if (!job) break;
      // A cipher is either always synchronous or never, so nothing is in flight before this record.
      if (Array.isArray(job)) yield* finish(job);
      else inFlight.push(new PolledPromise(job, waiter));
    }
    if (ended && inFlight.length === 0) return;
    const outcome = inFlight[0]?.outcome;
    if (outcome) {
      inFlight.shift();
      yield* finish(outcome());
    } else {
      input.watch(waiter);
      yield PENDING;
    }
  }
}
