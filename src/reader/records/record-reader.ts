// Cuts a source into terminated records. Many are cut from a chunk at once, but the bytes of each are consumed only
// when it is handed out, so the source may be read by other means between two records.

import { type Bytes, NO_BYTES, range } from "../../base/bytes.ts";
import { Gatherer } from "../../base/gatherer.ts";
import { limitError } from "../../base/limits.ts";
import type { Channel } from "../channel.ts";
import { PENDING, type Polled, type Waiter } from "../feed.ts";

/** 16 MiB. */
export const MAX_RECORD_SIZE = 16777216;

/** A channel or an input. */
export type Cursor = Pick<Channel, "peek" | "consume" | "unread" | "check" | "position" | "version" | "charset">;

/**
 * How many bytes one scan covers. It doubles for as long as the records that were cut get used. The largest size is
 * modest, because a line that is kept keeps the text of its whole scan alive.
 */
const FIRST_SCAN_SIZE = 128;
const LARGEST_SCAN_SIZE = 32768;
/** The list of ends has one entry for this many scanned bytes. With shorter records, a scan stops when it is full. */
const BYTES_PER_END = 8;

export abstract class RecordReader<T> {
  protected readonly source: Cursor;
  /** The bytes so far of a record that spans several scans. */
  readonly #partial = new Gatherer();
  /** The records cut from `#bytes`. `#ends[i]` is the offset just past the terminator of `#records[i]`. */
  #records: T[] = [];
  #ends = new Int32Array(FIRST_SCAN_SIZE / BYTES_PER_END);
  #bytes = NO_BYTES;
  #terminated = true;
  #next = 0;
  /** The source's version when the records were cut. If it changes, someone else has read, and they are void. */
  #version = 0;
  #scanSize = FIRST_SCAN_SIZE;

  constructor(source: Cursor) {
    this.source = source;
  }

  /** What a limit's message calls a record. */
  protected abstract readonly noun: string;
  /**
   * Fills `ends` with where records end in `chunk[0, size)`, and returns their count. `resumes` says that the
   * previous scan found no end, so this one starts inside a record.
   */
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
    this.#scanSize = LARGEST_SCAN_SIZE;
    const ready = this.#ready(waiter, maxSize);
    if (!ready) return ready;
    const records = this.#records;
    const first = this.#next;
    let stop = maxSize >= LARGEST_SCAN_SIZE ? records.length : first + 1;
    while (stop < records.length && this.#fits(stop, maxSize)) stop++;
    this.#consume(stop);
    if (stop - first < records.length) return records.slice(first, stop);
    // The array is the caller's now.
    this.#records = [];
    return records;
  }

  /** Puts an unfinished record back. */
  close(): void {
    this.source.unread(this.#partial.take());
  }

  #ready(waiter: Waiter, maxSize: number): Polled<true> {
    this.source.check();
    const isStale = this.#version !== this.source.version;
    if (isStale || this.#next >= this.#records.length) {
      if (isStale && this.#next < this.#records.length) this.#scanSize = FIRST_SCAN_SIZE;
      this.#next = Infinity;
      const prepared = this.prepare(waiter, maxSize);
      if (!prepared) return prepared;
    }
    if (this.#fits(this.#next, maxSize)) return true;
    throw this.#tooLong(maxSize, this.source.position);
  }

  protected prepare(waiter: Waiter, maxSize: number): Polled<true> {
    const { source } = this;
    const partial = this.#partial;
    if (this.#ends.length * BYTES_PER_END < this.#scanSize) this.#ends = new Int32Array(this.#scanSize / BYTES_PER_END);
    const ends = this.#ends;
    for (;;) {
      let bytes = source.peek(waiter);
      if (bytes === PENDING || (bytes === null && partial.size === 0)) return bytes;
      this.#terminated = bytes !== null;
      let count = 1;
      if (bytes) {
        // Only the end of a partial record is used from its scan, so that scan is kept short.
        const wanted = partial.size > 0 ? FIRST_SCAN_SIZE + 2 * partial.size : this.#scanSize;
        const size = Math.min(bytes.length, wanted, LARGEST_SCAN_SIZE);
        this.#scanSize = Math.min(this.#scanSize * 2, LARGEST_SCAN_SIZE);
        count = this.scan(bytes, size, partial.size > 0, ends);
        if (count === 0 || partial.size > 0) {
          const used = count === 0 ? size : ends[0];
          partial.push(range(bytes, 0, used));
          source.consume(used);
        }
        if (count === 0) {
          if (partial.size - this.pendingSize() > maxSize) throw this.#tooLong(maxSize, source.position - partial.size);
          continue;
        }
      }
      if (!bytes || partial.size > 0) {
        // The joined record is put back into the source, to be consumed like any other when it is handed out.
        bytes = partial.take();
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
