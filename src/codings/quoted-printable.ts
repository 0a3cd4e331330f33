// Quoted-printable (RFC 2045 §6.7). No input is invalid: an `=` that starts no escape stays, as the RFC advises.

import { type Bytes, CR, hexValue, LF, SPACE } from "../base/bytes.ts";
import { isBlank } from "../headers/fields.ts";

const EQUALS = 61;
/**
 * The longest line of mail (RFC 5322). No more blanks than this are buffered, so a longer run is kept even at a line's
 * end.
 */
const MOST_HELD = 998;

export class QuotedPrintableDecoder {
  /** Bytes whose meaning depends on what follows: `=` and a hex digit, or `=`? blank* CR?. */
  #held: number[] = [];

  write(bytes: Bytes): Bytes {
    const out = new Uint8Array(this.#held.length + bytes.length);
    const lastTriple = bytes.length - 3;
    let end = 0;
    for (let at = 0; at < bytes.length; at++) {
      // The common cases, which the next two bytes settle: plain text, escapes and soft line breaks.
      if (this.#held.length === 0) {
        for (; at < lastTriple; at++) {
          const byte = bytes[at];
          if (byte !== EQUALS) {
            if (byte <= SPACE && bytes[at + 1] <= SPACE && isBlank(byte)) break;
            out[end++] = byte;
            continue;
          }
          const value = (hexValue(bytes[at + 1]) << 4) | hexValue(bytes[at + 2]);
          if (value >= 0) out[end++] = value;
          else if (bytes[at + 1] !== CR || bytes[at + 2] !== LF) break;
          at += 2;
        }
      }
      end = this.#push(bytes[at], out, end);
    }
    return out.subarray(0, end);
  }

  /** Blanks and a soft break at the very end are dropped, as at any line's end. */
  end(): Bytes {
    const last = this.#held.at(-1) ?? 0;
    return new Uint8Array(last === CR || hexValue(last) >= 0 ? this.#held : []);
  }

  check(): void {}

  /** Writes the output that `byte` completes at `out[end]`, and returns the output's new end. */
  #push(byte: number, out: Bytes, end: number): number {
    const held = this.#held;
    const last = held.at(-1) ?? 0;
    const hasDigit = hexValue(last) >= 0;
    if (hexValue(byte) >= 0 && hasDigit) {
      held.length = 0;
      out[end] = hexValue(last) * 16 + hexValue(byte);
      return end + 1;
    }
    if (byte === LF && !hasDigit) {
      // Blanks at a line's end are padding, and are dropped. After an `=` the line end is dropped too (a soft break).
      const isSoft = held[0] === EQUALS;
      held.length = 0;
      if (isSoft) return end;
      if (last === CR) out[end++] = CR;
    }
    const continues =
      hexValue(byte) >= 0 ? last === EQUALS : (isBlank(byte) || byte === CR) && last !== CR && !hasDigit;
    if (!continues || held.length > MOST_HELD) {
      for (const data of held) out[end++] = data;
      held.length = 0;
    }
    if (continues || byte === EQUALS || byte === CR || isBlank(byte)) held.push(byte);
    else out[end++] = byte;
    return end;
  }
}
