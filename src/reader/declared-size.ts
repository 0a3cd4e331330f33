// A writer sends a size before the bytes, and must then check that the source has exactly that many.

import type { Bytes } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import type { Polled, Waiter } from "./feed.ts";
import type { Input } from "./input.ts";

/** `field` is the part's name, or undefined for a whole body. */
export function lengthMismatch(declared: number, found: number, field?: string): BodyError {
  const what = field === undefined ? "the body" : `the part ${quote(field)}`;
  const message = `${what} has ${found > declared ? "more than" : `only ${found} of`} the ${declared} bytes declared`;
  return new BodyError("length-mismatch", message, { offset: Math.min(found, declared), field });
}

/**
 * Polls `input`. A piece that goes past `declared` is withheld entirely: if it were cut to fit, the receiver would take
 * the body for complete.
 */
export function pollDeclared(
  input: Input,
  waiter: Waiter,
  declared: number | undefined,
  field?: string,
): Polled<Bytes> {
  const bytes = input.poll(waiter);
  if (declared !== undefined && (input.position > declared || (bytes === null && input.position < declared))) {
    throw lengthMismatch(declared, input.position, field);
  }
  return bytes;
}
