// Content-Transfer-Encoding (RFC 2045 §6): base64 and quoted-printable, undone as a stream.

import { type Bytes, CR, hexValue, LF, range } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { isBlank } from "../headers/fields.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";

/** Writes what each byte completes to `out`, and returns the new end. Returns -1 for a byte that cannot stand there. */
interface TransferDecoder {
  push(byte: number, out: Bytes, at: number): number;
  finish(out: Bytes): number;
}

const EQUALS = 61;
const PIECE_SIZE = 65536;
/** No line of mail is longer. A longer run of blanks is data even at a line's end. */
const MOST_HELD = 998;

export function isIdentity(encoding: string | undefined): boolean {
  return !encoding || /^(?:7bit|8bit|binary)$/i.test(encoding);
}

function base64Value(byte: number): number {
  if (byte >= 97) return byte <= 122 ? byte - 71 : -1;
  if (byte >= 65 && byte <= 90) return byte - 65;
  if (byte >= 48 && byte <= 57) return byte + 4;
  // The URL-safe alphabet has one meaning too.
  if (byte === 43 || byte === 45) return 62;
  return byte === 47 || byte === 95 ? 63 : -1;
}

class Base64Decoder implements TransferDecoder {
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
class QuotedPrintableDecoder implements TransferDecoder {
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
      // Blanks at a line's end are the transport's, and after an `=` so is the line end.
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

export class TransferFeed implements Feed {
  readonly #input: Input;
  readonly #encoding: string;
  readonly #field: string | null;
  #decoder: TransferDecoder | undefined;
  #finished = false;

  constructor(input: Input, encoding: string, field: string | null) {
    this.#input = input;
    this.#encoding = encoding.toLowerCase();
    this.#field = field;
    if (this.#encoding === "base64") this.#decoder = new Base64Decoder();
    if (this.#encoding === "quoted-printable") this.#decoder = new QuotedPrintableDecoder();
  }

  poll(waiter: Waiter): Polled<Bytes> {
    const decoder = this.#decoder;
    if (!decoder) throw this.#error("unsupported", `the Content-Transfer-Encoding ${quote(this.#encoding)} is unknown`);
    const bytes = this.#input.peek(waiter);
    if (bytes === PENDING) return PENDING;
    if (this.#finished) return null;
    const size = Math.min(bytes?.length ?? 0, PIECE_SIZE);
    const out = new Uint8Array(size + MOST_HELD + 2);
    if (bytes === null) {
      this.#finished = true;
      const end = decoder.finish(out);
      if (end < 0) throw this.#error("truncated", "the base64 ends in the middle of a byte");
      return out.slice(0, end);
    }
    let used = 0;
    let end = 0;
    for (; used < size; used++) {
      const next = decoder.push(bytes[used], out, end);
      if (next < 0) break;
      end = next;
    }
    // The bytes before a fault go out first; it is met again at the next poll.
    if (used === 0)
      throw this.#error("malformed", `${quote(String.fromCharCode(bytes[0]))} cannot stand here in base64`);
    this.#input.consume(used);
    return range(out, 0, end);
  }

  release(reason?: unknown): void | Promise<void> {
    return this.#input.release(reason);
  }

  #error(code: BodyError["code"], cause: string): BodyError {
    return new BodyError(code, cause, { offset: this.#input.position, field: this.#field });
  }
}
