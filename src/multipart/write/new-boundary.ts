// Boundaries for writing: random ones, which no content can foresee, and the checks that a given one needs.

import { type Bytes, checkAttached, NO_BYTES } from "../../base/bytes.ts";
import { BodyError, quote } from "../../base/errors.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import type { Stage } from "../../reader/stage.ts";

/** Lower case only, because a Blob lower-cases its type. 32 characters, so that each takes five random bits. */
const ALPHABET = "abcdefghijklmnopqrstuvwxyz234567";
const RANDOM_LENGTH = 32;
/** RFC 2046 §5.1.1. */
const VALID_BOUNDARY = /^[\w'()+,./:=? -]{0,69}[\w'()+,./:=?-]$/;
const TEXT_BLOCK_SIZE = 65536;

/** One call to the random source costs more than building a small form, so it is made for many boundaries at once. */
const RANDOM_BATCH_SIZE = 2048;
let unusedRandom = NO_BYTES;

/** A boundary with 160 bits from the platform's secure random source. It needs no quotes. */
export function generateBoundary(): string {
  let boundary = "bodywire-";
  if (unusedRandom.length === 0) unusedRandom = crypto.getRandomValues(new Uint8Array(RANDOM_BATCH_SIZE));
  for (let i = 0; i < RANDOM_LENGTH; i++) boundary += ALPHABET[unusedRandom[i] & 31];
  unusedRandom = unusedRandom.subarray(RANDOM_LENGTH);
  return boundary;
}

/**
 * Watches content for a line that a parser would take for a delimiter: one that starts with "--boundary" and goes
 * on with a line end, a blank or "--". A bare LF counts as a line end, as it does for many parsers.
 * @internal
 */
export class BoundaryGuard {
  readonly #boundary: string;
  readonly #delimiter: RegExp;
  /** The end of the content so far, long enough to hold all but the last byte of a match. */
  #tail = "\n";

  constructor(boundary: string) {
    if (!VALID_BOUNDARY.test(boundary)) {
      const rule = "1 to 70 letters, digits, inner spaces or '()+_,-./:=?";
      throw new BodyError("malformed", `the boundary ${quote(boundary)} must be ${rule}`);
    }
    this.#boundary = boundary;
    this.#delimiter = new RegExp(`\n--${boundary.replace(/[()+.?]/g, "\\$&")}(?:[\r\n \t]|--)`);
  }

  /** Yields `bytes` in pieces, each once it has been checked. */
  *pass(bytes: Bytes, field: string | undefined): Stage {
    checkAttached(bytes);
    // The size is read once: if the reader transfers the buffer, `subarray` throws and the loop does not just end.
    for (let at = 0, size = bytes.length; at < size; at += TEXT_BLOCK_SIZE) {
      const piece = bytes.subarray(at, at + TEXT_BLOCK_SIZE);
      this.#check(decodeLatin1(piece), field);
      yield piece;
    }
  }

  /** Checks the final text of a part, with the CRLF that will follow it. That CRLF also starts the next part's check. */
  checkEnd(text: string, field?: string): void {
    this.#check(`${text}\r\n`, field);
  }

  #check(text: string, field: string | undefined): void {
    const kept = this.#boundary.length + "\n---".length;
    const seam = this.#tail + text.slice(0, kept);
    if (this.#delimiter.test(seam) || this.#delimiter.test(text)) {
      const message = `the content holds the boundary ${quote(this.#boundary)}; leave it out to get a random one`;
      throw new BodyError("malformed", message, { field });
    }
    this.#tail = (text.length > kept ? text : seam).slice(-kept);
  }
}
