// A stream or generator that has been used up reads as empty, with no error. A writer must not send that as a body,
// as it would when a request is built again for a retry.

import { CHANNEL, type Channel } from "../channel.ts";

/** Node's web streams show under this key whether they have been read or cancelled. */
const DISTURBED: unique symbol = /* @__PURE__ */ Symbol.for("nodejs.stream.disturbed");

interface AnySource {
  [CHANNEL]?: Channel;
  [DISTURBED]?: boolean;
  readableDidRead?: boolean;
  emittedEnd?: boolean;
}

/** Web streams and generators do not say whether they have been read, so those that we were given are remembered. */
export const opened: WeakSet<object> = /* @__PURE__ */ new WeakSet();

/** Whether somebody has read from `source` before, as far as can be told. Ask before making its `Input`. */
export function wasRead(source: unknown): boolean {
  if (typeof source !== "object" || source === null) return false;
  const { [CHANNEL]: channel, [DISTURBED]: isDisturbed, readableDidRead, emittedEnd } = source as AnySource;
  // A position above 0 is not enough: a head may have been read from this reader, with the body still to come.
  if (channel) return channel.ended && channel.position > 0;
  // `emittedEnd` is Minipass's.
  return Boolean(isDisturbed || readableDidRead || emittedEnd) || opened.has(source);
}
