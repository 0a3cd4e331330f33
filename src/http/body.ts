// Reads a body's bytes off the connection. These are not generator stages: a decoder outlives the user's reader, so
// that the rest of the body can be skipped after a failure or a cancel, and a generator makes small messages slower.

import { type Bytes, range } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";

export interface BodyDecoder {
  /** The next piece of the body, which may be empty. After a fault in the framing, every call throws that error. */
  poll(input: Input, waiter: Waiter): Polled<Bytes>;
}

/** For a body of `length` bytes that starts `offset` bytes into its message. A length of Infinity runs to the close. */
export function lengthDecoder(length: number, offset: number): BodyDecoder {
  let count = 0;
  let failure: BodyError | undefined;
  return {
    poll(input, waiter) {
      if (count === length) return null;
      const bytes = input.peek(waiter);
      if (bytes === PENDING) return PENDING;
      if (bytes === null) {
        if (length === Infinity) return null;
        const message = `the body ended after ${count} of the ${length} bytes in its Content-Length`;
        failure ??= new BodyError("truncated", message, { offset: offset + count });
        throw failure;
      }
      const size = Math.min(bytes.length, length - count);
      count += size;
      input.consume(size);
      return range(bytes, 0, size);
    },
  };
}
