// application/x-www-form-urlencoded, as the WHATWG URL standard reads it. No I/O. Input may split anywhere.
// A percent sign that starts no escape stands for itself.

import { type Bytes, hexValue, SPACE } from "../base/bytes.ts";
import { decodeAscii } from "../kernels/native.ts";
import { type Limits, tooLarge, tooMany } from "../multipart/read/limits.ts";
import { CHARSET_FIELD } from "../multipart/read/reader.ts";
import { decodeText } from "../text/decode.ts";
import type { FormBuilder } from "./form-builder.ts";

const PERCENT = 37;
const AMPERSAND = 38;
const PLUS = 43;
const EQUALS = 61;

export class UrlencodedParser {
  readonly #form: FormBuilder<unknown>;
  readonly #limits: Limits;
  readonly #declaredCharset: string | undefined;
  #charset: string | undefined;
  /** The unescaped bytes of the name or value being read. */
  #bytes = new Uint8Array(64);
  #size = 0;
  /** All of those bytes ORed together. */
  #bits = 0;
  /** How many of the last bytes may be the start of an escape. */
  #escapeSize = 0;
  /** Set while the value is being read. */
  #name: string | undefined;
  #offset = 0;

  constructor(form: FormBuilder<unknown>, limits: Limits, charset: string | undefined) {
    this.#form = form;
    this.#limits = limits;
    this.#declaredCharset = this.#charset = charset;
  }

  write(chunk: Bytes): void {
    const size = Math.min(chunk.length, this.#limits.maxTotalSize - this.#offset);
    for (let at = 0; at < size; at++, this.#offset++) {
      const byte = chunk[at];
      if (byte === AMPERSAND) this.end();
      else if (byte === EQUALS && this.#name === undefined) this.#name = this.#takeText();
      else this.#add(byte);
    }
    if (size < chunk.length) throw tooLarge(this.#limits, "maxTotalSize", "the body", this.#offset, this.#name);
  }

  /** Ends the current field. */
  end(): void {
    if (this.#name === undefined && this.#size === 0) return;
    const name = this.#name ?? this.#takeText();
    const value = this.#takeText();
    this.#name = undefined;
    if (this.#form.size >= this.#limits.maxParts) throw tooMany(this.#limits, "maxParts", this.#offset, name);
    this.#form.add(name, value);
    if (name === CHARSET_FIELD) this.#charset = this.#declaredCharset ?? (value || undefined);
  }

  #add(byte: number): void {
    const digit = this.#escapeSize > 0 ? hexValue(byte) : -1;
    if (digit >= 0 && this.#escapeSize === 2) {
      this.#size -= 2;
      byte = hexValue(this.#bytes[this.#size + 1]) * 16 + digit;
      this.#escapeSize = 0;
    } else {
      this.#escapeSize = byte === PERCENT ? 1 : digit >= 0 ? 2 : 0;
      if (byte === PLUS) byte = SPACE;
    }
    if (this.#size === this.#bytes.length) {
      const larger = new Uint8Array(2 * this.#size);
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    this.#bytes[this.#size++] = byte;
    this.#bits |= byte;
    this.#checkSize(this.#size - this.#escapeSize);
  }

  #checkSize(size: number): void {
    const { maxFieldSize, maxHeaderSize } = this.#limits;
    if (size <= maxFieldSize) return;
    if (this.#name !== undefined) throw tooLarge(this.#limits, "maxFieldSize", "the field", this.#offset, this.#name);
    // A small maxFieldSize must not refuse a name that the same form, as multipart, would have in a header.
    if (size <= maxHeaderSize) return;
    const limit = maxFieldSize < maxHeaderSize ? "maxHeaderSize" : "maxFieldSize";
    throw tooLarge(this.#limits, limit, "a field's name", this.#offset);
  }

  #takeText(): string {
    const size = this.#size;
    this.#checkSize(size);
    const isAscii = this.#bits < 128 && this.#charset === undefined;
    this.#size = this.#bits = this.#escapeSize = 0;
    return isAscii ? decodeAscii(this.#bytes, 0, size) : decodeText(this.#bytes.subarray(0, size), this.#charset);
  }
}
