import { type Bytes, range } from "../../base/bytes.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../feed.ts";
import type { Input } from "../input.ts";
import type { Delimiter } from "./delimiter.ts";

/** The search starts small and widens, so that a short record in a large chunk costs what its own bytes do. */
const FIRST_REACH = 256;

/** Passes bytes on up to a delimiter. Those that may be its start are held back as `delimiter.matched`. */
export class DelimitedFeed implements Feed {
  found = false;
  readonly #delimiter: Delimiter;
  readonly #input: Input;

  constructor(delimiter: Delimiter, input: Input) {
    this.#delimiter = delimiter;
    this.#input = input;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    const delimiter = this.#delimiter;
    const held = delimiter.matched;
    const chunk = this.#input.peek(waiter);
    if (chunk === PENDING) return PENDING;
    if (chunk === null) return held > 0 ? this.#releaseHeld(held, held) : null;

    const end = this.#findEnd(chunk);
    /** Where the data stops, counted from the chunk's start: negative inside the held bytes. */
    const stop = end < 0 ? chunk.length - delimiter.matched : end - delimiter.bytes.length;
    if (held > 0 && stop > -held) return this.#releaseHeld(held, held + Math.min(stop, 0));
    if (end >= 0 && stop <= 0) {
      this.#input.consume(end);
      this.found = true;
      return null;
    }
    // The delimiter is consumed only after the data has been read, so a cancel leaves the parent whole.
    this.#input.consume(end < 0 ? chunk.length : stop);
    return range(chunk, 0, Math.max(stop, 0));
  }

  release(reason?: unknown, unread: Bytes[] = []): void | Promise<void> {
    return this.#input.release(reason, [...unread, this.#delimiter.bytes.slice(0, this.#delimiter.matched)]);
  }

  #findEnd(chunk: Bytes): number {
    const ends: number[] = [];
    for (let at = 0, reach = FIRST_REACH; at < chunk.length; at += reach, reach *= 8) {
      if (this.#delimiter.scan(chunk, at, Math.min(at + reach, chunk.length), 1, ends) > 0) return ends[0];
    }
    return -1;
  }

  /** The first `count` held bytes were data. The chunk is left for the next poll. */
  #releaseHeld(held: number, count: number): Bytes {
    this.#delimiter.matched = held - count;
    return this.#delimiter.bytes.slice(0, count);
  }
}
