// How bytes move between stages. A consumer polls its feed; the feed answers at once, or says PENDING and wakes
// the consumer later. A stage passes its own waiter down to its input, so a pipeline of any depth runs as plain
// synchronous calls and makes one promise for each read by the user. Even bytes in memory may be PENDING, when a
// channel gives way to the event loop.

import type { Bytes } from "../base/bytes.ts";
import type { TextContext } from "../text/options.ts";

/** Nothing yet: the waiter will be woken when it is worth polling again. */
export const PENDING = undefined;

/** A value, null at the end, or PENDING. */
export type Polled<T> = T | null | typeof PENDING;

export interface Waiter {
  /** May be called when nothing has changed. */
  wake(): void;
}

/** The producing side of a reader. Its channel remembers the end and the failure, so a feed need not. */
export interface Feed {
  /** The next chunk, which may be empty. Throws on failure. */
  poll(waiter: Waiter): Polled<Bytes>;
  /** What the source's own headers say about reading it as text. */
  readonly text?: TextContext;
  /** True if the next chunk is already buffered, so that polling for it makes the source do no work. */
  readonly hasBacklog?: boolean;
  /**
   * Called once, after the end, a failure or a cancel. `unread` holds the chunks that were polled but not used.
   * Never throws or rejects.
   */
  release(reason?: unknown, unread?: Bytes[]): void | Promise<void>;
  /** Starts again from the first byte, even after the end. If that is impossible, returns false and changes nothing. */
  restart?(): boolean;
}

export function ignore(): void {}
