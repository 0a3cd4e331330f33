// Cuts a source into terminated records. Many are found in one scan, but the bytes of each are consumed only when it
// is handed out, so the source may be read by other means between two records.

import { type Bytes, NO_BYTES, range } from "../../base/bytes.ts";
import { Gatherer } from "../../base/gatherer.ts";
import { limitError } from "../../base/limits.ts";
import type { Channel, Cursor } from "../channel.ts";
import { PENDING, type Polled, type Waiter } from "../feed.ts";

/** 16 MiB. */
export const MAX_RECORD_SIZE = 16777216;

/** A channel, or an input on one. */
export type RecordSource = Cursor & Pick<Channel, "check" | "position">;

/**
 * How many bytes one scan covers. The size doubles with each scan, and starts small again if scanned records are
 * discarded. The largest size is modest, because a line that is kept keeps the text of its whole scan alive.
 */
const FIRST_SCAN_SIZE = 128;
const LARGEST_SCAN_SIZE = 32768;
/** The list of ends has one entry for this many scanned bytes. With shorter records, a scan stops when it is full. */
const BYTES_PER_END = 8;

export abstract class RecordReader<T> {
  protected readonly source: RecordSource;
  protected readonly channel: Channel;
  /** The bytes so far of a record that spans several scans. */
  readonly #partial = new Gatherer();
  /** The last scan found `count` records in `bytes`. `ends[i]` is the offset just past record i's terminator. */
  bytes = NO_BYTES;
  ends = new Int32Array(FIRST_SCAN_SIZE / BYTES_PER_END);
  count = 0;
  /** The next record to hand out. */
  index = 0;
  /** False if `bytes` is one record that the end of the source, or the size limit, has cut off. */
  terminated = true;
  /** The scan's records, if they could be made all at once. */
  #records: T[] | undefined;
  /** The channel's version at the last scan. If it changes, someone else has read, and the scan must be repeated. */
  #version = 0;
  #scanSize = FIRST_SCAN_SIZE;

  constructor(source: RecordSource, channel: Channel) {
    this.source = source;
    this.channel = channel;
  }

  /**
   * Fills `ends` with where records end in `chunk[0, size)`, and returns their count. `resumes` says that the
   * previous scan found no end, so this one starts inside a record.
   */
  protected abstract scan(chunk: Bytes, size: number, resumes: boolean, ends: Int32Array): number;
  /** After a scan that found nothing, how many of the last bytes may belong to a terminator. */
  protected abstract pendingSize(): number;
  /** The size of the terminator that ends `bytes[start, end)`. */
  protected abstract terminatorSize(bytes: Bytes, start: number, end: number): number;
  /**
   * Makes all of a scan's records before they are asked for, so it must not throw. If it returns undefined, `cutOne`
   * makes each.
   */
  protected abstract cutAll(bytes: Bytes, ends: Int32Array, count: number): T[] | undefined;
  /** Makes the record that is being handed out, from its bytes without the terminator. */
  protected abstract cutOne(bytes: Bytes, offset: number, terminated: boolean): T;
  /** The message for a record that is too long. `start` is the part of it that is within the limit. */
  protected abstract tooLong(start: Bytes): string;
  /** Called when the last record of a scan is handed out. Its terminator stops at `bytes[end]`. */
  protected scanUsed(_bytes: Bytes, _end: number): void {}

  next(waiter: Waiter, maxSize: number): Polled<T> {
    const ready = this.ready(waiter, maxSize);
    if (!ready) return ready;
    const record = this.#records ? this.#records[this.index] : this.#cut(this.index);
    this.consume(this.index + 1);
    return record;
  }

  /** All the records of the current scan. The batch stops before a bad record, and the next call throws its error. */
  nextBatch(waiter: Waiter, maxSize: number): Polled<T[]> {
    const ready = this.ready(waiter, maxSize, true);
    if (!ready) return ready;
    const first = this.index;
    let stop = maxSize >= LARGEST_SCAN_SIZE ? this.count : first + 1;
    while (stop < this.count && this.#fits(stop, maxSize)) stop++;
    const records = this.#records;
    const batch = !records ? this.#cutEach(stop) : stop - first < records.length ? records.slice(first, stop) : records;
    this.consume(first + batch.length);
    return batch;
  }

  /** Puts an unfinished record back. */
  close(): void {
    this.source.unread(this.#partial.take());
  }

  /** Makes sure that record `index` exists and is within `maxSize`. With `inBulk`, a new scan is as large as can be. */
  ready(waiter: Waiter, maxSize: number, inBulk = false): Polled<true> {
    const { source } = this;
    source.check();
    // Bytes that were transferred to a worker look empty. Scanning again lets the channel report that.
    if (this.index >= this.count || this.#version !== this.channel.version || this.bytes.length === 0) {
      if (inBulk) this.#scanSize = LARGEST_SCAN_SIZE;
      else if (this.index < this.count) this.#scanSize = FIRST_SCAN_SIZE;
      this.count = 0;
      const prepared = this.prepare(waiter, maxSize);
      if (!prepared) return prepared;
    }
    if (this.#fits(this.index, maxSize)) return true;
    const message = this.tooLong(this.#contentOf(this.index).subarray(0, maxSize));
    throw limitError("maxSize", message, { offset: source.position + maxSize });
  }

  /** Scans until it has found at least one record. */
  protected prepare(waiter: Waiter, maxSize: number): Polled<true> {
    const { source } = this;
    const partial = this.#partial;
    if (this.ends.length * BYTES_PER_END < this.#scanSize) this.ends = new Int32Array(this.#scanSize / BYTES_PER_END);
    const ends = this.ends;
    let bytes: Polled<Bytes> = null;
    let count = 0;
    while (count === 0 && (partial.size === 0 || partial.size - this.pendingSize() <= maxSize)) {
      bytes = source.peek(waiter);
      if (bytes === PENDING) return PENDING;
      if (bytes === null) break;
      // While a record is unfinished, only the first end that a scan finds is used, so the scan is kept short.
      const wanted = partial.size > 0 ? FIRST_SCAN_SIZE + 2 * partial.size : this.#scanSize;
      const size = Math.min(bytes.length, wanted, LARGEST_SCAN_SIZE);
      this.#scanSize = Math.min(this.#scanSize * 2, LARGEST_SCAN_SIZE);
      count = this.scan(bytes, size, partial.size > 0, ends);
      if (count === 0 || partial.size > 0) {
        const used = count === 0 ? size : ends[0];
        partial.push(range(bytes, 0, used));
        source.consume(used);
      }
    }
    this.terminated = count > 0;
    if (partial.size > 0) {
      // The joined record is put back into the source, to be consumed like any other when it is handed out.
      bytes = partial.take();
      source.unread(bytes);
      ends[0] = bytes.length;
      count = 1;
    }
    if (!bytes) return null;
    this.#records = this.terminated ? this.cutAll(bytes, ends, count) : undefined;
    this.bytes = bytes;
    this.count = count;
    this.index = 0;
    this.#version = this.channel.version;
    return true;
  }

  startOf(index: number): number {
    return index === 0 ? 0 : this.ends[index - 1];
  }

  /** The bytes of a record, without its terminator. */
  #contentOf(index: number): Bytes {
    const start = this.startOf(index);
    const end = this.ends[index];
    return this.bytes.subarray(start, this.terminated ? end - this.terminatorSize(this.bytes, start, end) : end);
  }

  #fits(index: number, maxSize: number): boolean {
    return this.ends[index] - this.startOf(index) <= maxSize || this.#contentOf(index).length <= maxSize;
  }

  #cut(index: number): T {
    const offset = this.source.position + this.startOf(index) - this.startOf(this.index);
    return this.cutOne(this.#contentOf(index), offset, this.terminated);
  }

  /** Makes the next records up to index `stop`, or up to the first that fails. */
  #cutEach(stop: number): T[] {
    const batch = [this.#cut(this.index)];
    try {
      for (let index = this.index + 1; index < stop; index++) batch.push(this.#cut(index));
    } catch {
      // That record comes first in the next batch, and fails again there.
    }
    return batch;
  }

  /** Consumes the records before index `stop`. */
  consume(stop: number): void {
    const end = this.ends[stop - 1];
    const size = end - this.startOf(this.index);
    this.index = stop;
    if (stop === this.count && this.terminated) this.scanUsed(this.bytes, end);
    this.source.consume(size);
  }
}
