// The iterator is obtained at the first poll. If the feed is released earlier, a generator's `return` is still called.

import { asBytes } from "../../base/bytes.ts";
import type { Feed } from "../feed.ts";
import { pullFeed } from "./pull.ts";

export function iterableFeed(source: Iterable<Uint8Array>, keep: boolean): Feed {
  let iterator: Iterator<Uint8Array> | undefined;
  let ended = false;
  return {
    poll() {
      iterator ??= source[Symbol.iterator]();
      const result = iterator.next();
      ended = result.done === true;
      return result.done ? null : asBytes(result.value);
    },
    release() {
      try {
        if (!ended && !keep) (iterator ?? (source as Partial<Iterator<Uint8Array>>)).return?.();
      } catch {
        // Ignored: releasing must never throw, and the reader already has its result or its error.
      }
    },
  };
}

export function asyncIterableFeed(source: AsyncIterable<Uint8Array>, keep: boolean): Feed {
  let iterator: AsyncIterator<Uint8Array> | undefined;
  return pullFeed(
    () => {
      iterator ??= source[Symbol.asyncIterator]();
      return iterator.next();
    },
    (ended) => !ended && !keep && (iterator ?? (source as Partial<AsyncIterator<Uint8Array>>)).return?.(),
  );
}
