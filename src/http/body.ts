// Reads a body's bytes off the connection. These are not generator stages: a decoder outlives the user's reader, so
// that the rest of the body can be skipped after a failure or a cancel, and a generator makes small messages slower.

import { type Bytes, range } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";

export interface BodyDecoder {
  /** The whole body has been taken from the connection. */
  readonly done: boolean;
  /** The next piece of the body, which may be empty. After a fault in the framing, every call throws that error. */
  poll(input: Input, waiter: Waiter): Polled<Bytes>;
}

/** A class and not an object of closures, which V8 is slower to make and to call for each small message. */
export class BodyFeed implements Feed {
  readonly #decoder: BodyDecoder;
  readonly #input: Input;

  constructor(decoder: BodyDecoder, input: Input) {
    this.#decoder = decoder;
    this.#input = input;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    return this.#decoder.poll(this.#input, waiter);
  }

  /** The decoder has counted what the body's reader buffered, so unread bytes must not go back to the connection. */
  release(reason?: unknown): void | Promise<void> {
    return this.#input.release(reason);
  }
}

/** For a body of `length` bytes that starts `offset` bytes into its message. A length of Infinity runs to the close. */
export class LengthDecoder implements BodyDecoder {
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
    const size = Math.min(bytes.length, this.#length - this.#count);
    this.#count += size;
    input.consume(size);
    return range(bytes, 0, size);
  }
}
