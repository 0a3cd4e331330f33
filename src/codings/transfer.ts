// Content-Transfer-Encoding (RFC 2045 §6): base64 and quoted-printable, undone as a stream.

import { type Bytes, CR, hexValue, LF, range } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { isBlank } from "../headers/fields.ts";
import { type Feed, PENDING } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";
import { type Stage, stageFeed } from "../reader/stage.ts";

interface ByteDecoder {
  /** Writes the output that `byte` completes at `out[at]`. Returns the output's new end, or -1 if `byte` is invalid. */
  push(byte: number, out: Bytes, at: number): number;
  finish(out: Bytes): number;
}

const EQUALS = 61;
const PIECE_SIZE = 65536;
/** The longest line of mail (RFC 5322). A longer run of blanks is not held back, so it is data even at a line's end. */
const MOST_HELD = 998;

export function isIdentity(encoding: string | undefined): boolean {
  return !encoding || /^(?:7bit|8bit|binary)$/i.test(encoding);
}

function base64Value(byte: number): number {
  if (byte >= 97) return byte <= 122 ? byte - 71 : -1;
  if (byte >= 65 && byte <= 90) return byte - 65;
  if (byte >= 48 && byte <= 57) return byte + 4;
  // `+` and `/`, or the URL-safe alphabet's `-` and `_`.
  if (byte === 43 || byte === 45) return 62;
  return byte === 47 || byte === 95 ? 63 : -1;
}

class Base64Decoder implements ByteDecoder {
  #bits = 0;
  #count = 0;

  push(byte: number, out: Bytes, at: number): number {
    const value = base64Value(byte);
    if (value < 0) {
      if (byte === CR || byte === LF || isBlank(byte)) return at;
      if (byte !== EQUALS || this.finish() < 0) return -1;
      this.#count = 0;
      return at;
    }
    this.#bits = (this.#bits << 6) | value;
    this.#count += 6;
    if (this.#count < 8) return at;
    this.#count -= 8;
    out[at] = this.#bits >> this.#count;
    return at + 1;
  }

  /** Padding is optional, but a lone character is less than a byte. */
  finish(): number {
    return this.#count === 6 ? -1 : 0;
  }
}

/** An `=` that starts no escape stays as it is, as RFC 2045 advises. */
class QuotedPrintableDecoder implements ByteDecoder {
  /** Bytes whose meaning depends on what follows: `=` and a hex digit, or `=`? blank* CR?. */
  #held: number[] = [];

  push(byte: number, out: Bytes, at: number): number {
    const held = this.#held;
    const last = held.at(-1) ?? 0;
    const escaping = held[0] === EQUALS;
    const hasDigit = hexValue(last) >= 0;
    if (hexValue(byte) >= 0 && hasDigit) {
      held.length = 0;
      out[at] = hexValue(last) * 16 + hexValue(byte);
      return at + 1;
    }
    if (byte === LF && !hasDigit) {
      // Blanks at a line's end are padding, and are dropped. After an `=` the line end is dropped too (a soft break).
      held.length = 0;
      if (escaping) return at;
      if (last === CR) out[at++] = CR;
    }
    const continues =
      hexValue(byte) >= 0 ? last === EQUALS : (isBlank(byte) || byte === CR) && last !== CR && !hasDigit;
    if (!continues || held.length > MOST_HELD) at = this.#flush(out, at);
    if (continues || byte === EQUALS || byte === CR || isBlank(byte)) held.push(byte);
    else out[at++] = byte;
    return at;
  }

  finish(out: Bytes): number {
    const last = this.#held.at(-1) ?? 0;
    return last === CR || hexValue(last) >= 0 ? this.#flush(out, 0) : 0;
  }

  #flush(out: Bytes, at: number): number {
    if (this.#held.length === 0) return at;
    for (const byte of this.#held) out[at++] = byte;
    this.#held.length = 0;
    return at;
  }
}

/** No I/O. Input may split anywhere. After a failure, every later call throws that same error. */
export class TransferDecoder {
  readonly #decoder: ByteDecoder;
  readonly #field: string | null;
  #offset = 0;
  #error: BodyError | undefined;

  constructor(decoder: ByteDecoder, field: string | null) {
    this.#decoder = decoder;
    this.#field = field;
  }

  /** Decodes all of `bytes`. If a fault follows good data, returns that data, and the next call throws. */
  write(bytes: Bytes): Bytes {
    this.check();
    const out = new Uint8Array(bytes.length + MOST_HELD + 2);
    let end = 0;
    for (let at = 0; at < bytes.length; at++, this.#offset++) {
      const next = this.#decoder.push(bytes[at], out, end);
      if (next < 0) {
        this.#fail("malformed", `${quote(String.fromCharCode(bytes[at]))} cannot stand here in base64`);
        break;
      }
      end = next;
    }
    if (end === 0) this.check();
    return range(out, 0, end);
  }

  /** Says that the input is over, and returns the bytes that were held back. */
  end(): Bytes {
    const out = new Uint8Array(MOST_HELD + 2);
    const end = this.#decoder.finish(out);
    if (end < 0) this.#fail("truncated", "the base64 ends in the middle of a byte");
    this.check();
    return out.slice(0, end);
  }

  check(): void {
    if (this.#error) throw this.#error;
  }

  #fail(code: BodyError["code"], message: string): void {
    this.#error ??= new BodyError(code, message, { offset: this.#offset, field: this.#field });
  }
}

/** `field` is the name of the form field, for errors. Throws `unsupported` for an unknown encoding. */
export function createTransferDecoder(encoding: string, field: string | null): TransferDecoder {
  const name = encoding.toLowerCase();
  if (name === "base64") return new TransferDecoder(new Base64Decoder(), field);
  if (name === "quoted-printable") return new TransferDecoder(new QuotedPrintableDecoder(), field);
  throw new BodyError("unsupported", `the Content-Transfer-Encoding ${quote(name)} is unknown`, { offset: 0, field });
}

/** Decodes `input` as it is read. An unknown encoding fails the first read. */
export function transferFeed(input: Input, encoding: string, field: string | null): Feed {
  return stageFeed(function* (waiter): Stage {
    const decoder = createTransferDecoder(encoding, field);
    for (let bytes = input.peek(waiter); bytes !== null; bytes = input.peek(waiter)) {
      if (bytes === PENDING) {
        yield PENDING;
        continue;
      }
      const piece = range(bytes, 0, Math.min(bytes.length, PIECE_SIZE));
      input.consume(piece.length);
      yield decoder.write(piece);
      decoder.check();
    }
    yield decoder.end();
  }, input);
}
