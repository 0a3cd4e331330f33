// A body's bytes on the connection. This outlives the reader that the user holds, so that whatever became of that
// reader, the rest can be skipped, and without being decoded.

import { type Bytes, range } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";

export interface WireBody {
  readonly done: boolean;
  /** May give an empty piece. After a fault in the framing, it throws for good. */
  poll(input: Input, waiter: Waiter): Polled<Bytes>;
}

/** A length of Infinity runs to the close. */
export class CountedWireBody implements WireBody {
  readonly #length: number;
  readonly #offset: number;
  #count = 0;
  #failure: BodyError | undefined;

  constructor(length: number, offset: number) {
    this.#length = length;
    this.#offset = offset;
  }

  get done(): boolean {
    return this.#count === this.#length;
  }

  poll(input: Input, waiter: Waiter): Polled<Bytes> {
    if (this.done) return null;
    const bytes = input.peek(waiter);
    if (bytes === PENDING) return PENDING;
    if (bytes === null) {
      if (this.#length === Infinity) return null;
      const message = `the body ended after ${this.#count} of the ${this.#length} bytes in its Content-Length`;
      this.#failure ??= new BodyError("truncated", message, { offset: this.#offset + this.#count });
      throw this.#failure;
    }
    const count = Math.min(bytes.length, this.#length - this.#count);
    this.#count += count;
    input.consume(count);
    return range(bytes, 0, count);
  }
}
