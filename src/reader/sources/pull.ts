// The feed of a source that answers with promises: a web stream or an async iterator.

import { asBytes } from "../../base/bytes.ts";
import { type Feed, ignore, PENDING, type Waiter } from "../feed.ts";

type Pulled = { done?: boolean; value?: unknown };

/** Calls `pull` only when polled, and never twice at once. `close` is told whether the source finished by itself. */
export function pullFeed(pull: () => PromiseLike<Pulled>, close: (ended: boolean, reason: unknown) => unknown): Feed {
  /** Set while a pull is under way. */
  let waiting: Waiter | undefined;
  let pulled: Pulled | undefined;
  let failure: { error: unknown } | undefined;
  const onPulled = (result: Pulled): void => {
    const waiter = waiting;
    pulled = result ?? {};
    waiting = undefined;
    waiter?.wake();
  };
  const onFailed = (error: unknown): void => {
    failure = { error };
    onPulled({ done: true });
  };
  return {
    poll(waiter) {
      if (failure) throw failure.error;
      if (pulled?.done) return null;
      if (pulled) {
        const { value } = pulled;
        pulled = undefined;
        return asBytes(value);
      }
      if (!waiting) Promise.resolve(pull()).then(onPulled, onFailed);
      waiting = waiter;
      return PENDING;
    },
    release(reason) {
      try {
        const closing = close(Boolean(pulled?.done), reason);
        const closed = closing ? Promise.resolve(closing).then(ignore, ignore) : undefined;
        // A generator's return() waits for its pending next(), which may never settle.
        if (!waiting) return closed;
      } catch {
        // Ignored: releasing must never throw, and the reader already has its result or its error.
      }
    },
  };
}
