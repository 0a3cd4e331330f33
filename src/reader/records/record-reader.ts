// Cuts a source into terminated records. Many are prepared at once, but each is consumed only when it is handed out,
// so the source may be read by other means between two of them.

import { type Bytes, NO_BYTES, range } from "../../base/bytes.ts";
import { Gatherer } from "../../base/gatherer.ts";
import { limitError } from "../../base/limits.ts";
import type { Channel } from "../channel.ts";
import { PENDING, type Polled, type Waiter } from "../feed.ts";

/** 16 MiB. */
export const MAX_RECORD_SIZE = 16777216;

/** A channel or an input. */
export type Cursor = Pick<Channel, "peek" | "consume" | "unread" | "check" | "position" | "version" | "charset">;

/** How far to look ahead. It grows while what is prepared gets used, and is small, as a sliced line keeps it alive. */
const FIRST_REACH = 128;
const LONGEST_REACH = 32768;
/** The list of ends has room for a reach full of records of this size. Shorter ones take more turns. */
const SHORT_RECORD = 8;

export abstract class RecordReader<T> {
  protected readonly source: Cursor;
  /** The start of a record that goes on past a chunk. */
  protected readonly begun = new Gatherer();
  /** The prepared records. Each ends, terminator included, at its entry of `#ends` in `#bytes`. */
  #records: T[] = [];
  #ends = new Int32Array(FIRST_REACH / SHORT_RECORD);
  #bytes = NO_BYTES;
  #terminated = true;
  #next = 0;
  #version = 0;
  #reach = FIRST_REACH;

  constructor(source: Cursor) {
    this.source = source;
  }

  /** What a limit's message calls a record. */
  protected abstract readonly noun: string;
  /** Fills `ends` with where records end in `chunk[0, size)`, and returns their count. With `resumes`, the last call found none. */
  protected abstract scan(chunk: Bytes, size: number, resumes: boolean, ends: Int32Array): number;
  /** After a scan that found nothing, how many of the last bytes may belong to a terminator. */
  protected abstract pendingSize(): number;
  /** The size of the terminator that ends `bytes[start, end)`. */
  protected abstract terminatorSize(bytes: Bytes, start: number, end: number): number;
  protected abstract cut(bytes: Bytes, ends: Int32Array, count: number): T[];
  /** Makes the last record, which has no terminator. */
  protected abstract cutLast(bytes: Bytes): T;

  next(waiter: Waiter, maxSize: number): Polled<T> {
    const ready = this.#ready(waiter, maxSize);
    if (!ready) return ready;
    const record = this.#records[this.#next];
    this.#consume(this.#next + 1);
    return record;
  }

  /** As many records as are at hand, at least one. */
  nextBatch(waiter: Waiter, maxSize: number): Polled<T[]> {
    this.#reach = LONGEST_REACH;
    const ready = this.#ready(waiter, maxSize);
    if (!ready) return ready;
    const records = this.#records;
    const first = this.#next;
    let stop = maxSize >= LONGEST_REACH ? records.length : first + 1;
    while (stop < records.length && this.#fits(stop, maxSize)) stop++;
    this.#consume(stop);
    if (stop - first < records.length) return records.slice(first, stop);
    // The array is the caller's now.
    this.#records = [];
    return records;
  }

  /** Puts an unfinished record back. */
  close(): void {
    this.source.unread(this.begun.take());
  }

  #ready(waiter: Waiter, maxSize: number): Polled<true> {
    this.source.check();
    const isStale = this.#version !== this.source.version;
    if (isStale || this.#next >= this.#records.length) {
      if (isStale && this.#next < this.#records.length) this.#reach = FIRST_REACH;
      this.#next = Infinity;
      const prepared = this.prepare(waiter, maxSize);
      if (!prepared) return prepared;
    }
    if (this.#fits(this.#next, maxSize)) return true;
    throw this.#tooLong(maxSize, this.source.position);
  }

  protected prepare(waiter: Waiter, maxSize: number): Polled<true> {
    const { source, begun } = this;
    if (this.#ends.length * SHORT_RECORD < this.#reach) this.#ends = new Int32Array(this.#reach / SHORT_RECORD);
    const ends = this.#ends;
    for (;;) {
      let bytes = source.peek(waiter);
      if (bytes === PENDING || (bytes === null && begun.size === 0)) return bytes;
      this.#terminated = bytes !== null;
      let count = 1;
      if (bytes) {
        // To finish a record, little is enough: the rest would be scanned again.
        const size = Math.min(
          bytes.length,
          begun.size > 0 ? Math.min(FIRST_REACH + 2 * begun.size, LONGEST_REACH) : this.#reach,
        );
        this.#reach = Math.min(this.#reach * 2, LONGEST_REACH);
        count = this.scan(bytes, size, begun.size > 0, ends);
        if (count === 0 || begun.size > 0) {
          const used = count === 0 ? size : ends[0];
          begun.push(range(bytes, 0, used));
          source.consume(used);
        }
        if (count === 0) {
          if (begun.size - this.pendingSize() > maxSize) throw this.#tooLong(maxSize, source.position - begun.size);
          continue;
        }
      }
      if (!bytes || begun.size > 0) {
        // Joined, the record goes back as a chunk of its own.
        bytes = begun.take();
        source.unread(bytes);
        ends[0] = bytes.length;
        count = 1;
      }
      this.#records = this.#terminated ? this.cut(bytes, ends, count) : [this.cutLast(bytes)];
      this.#bytes = bytes;
      this.#next = 0;
      this.#version = source.version;
      return true;
    }
  }

  #startOf(index: number): number {
    return index === 0 ? 0 : this.#ends[index - 1];
  }

  #fits(index: number, maxSize: number): boolean {
    const start = this.#startOf(index);
    const end = this.#ends[index];
    if (end - start <= maxSize) return true;
    return this.#terminated && end - start - this.terminatorSize(this.#bytes, start, end) <= maxSize;
  }

  #consume(stop: number): void {
    const size = this.#ends[stop - 1] - this.#startOf(this.#next);
    this.#next = stop;
    this.source.consume(size);
  }

  #tooLong(maxSize: number, start: number): Error {
    return limitError("maxSize", `a ${this.noun} is longer than ${maxSize} bytes`, { offset: start + maxSize });
  }
}
