// application/x-www-form-urlencoded, as the WHATWG URL standard reads it. No I/O. Input may split anywhere.
// Where busboy reads it differently, its stand-in overrides one of the protected methods.

import { type Bytes, hexValue, SPACE } from "../base/bytes.ts";
import { decodeAscii } from "../kernels/native.ts";
import { CHARSET_FIELD, type ChunkWriter } from "../multipart/read/core.ts";
import { tooLarge } from "../multipart/read/limits.ts";
import { decodeText } from "../text/decode.ts";
import type { FormLimits } from "./limits.ts";
import type { FormParser } from "./parser.ts";

const PERCENT = 37;
const AMPERSAND = 38;
const PLUS = 43;
const EQUALS = 61;

export class UrlencodedParser implements ChunkWriter {
  protected maxNameSize: number;
  /** Set while the value is being read. */
  protected name: string | undefined;
  /** The current name or value was cut at its limit, and the rest of it is ignored. */
  protected isCut = false;
  /** The bytes of the current name or value that came from escapes, ORed together. */
  protected escapedBits = 0;
  readonly #form: Pick<FormParser, "addPair">;
  readonly #limits: FormLimits;
  readonly #declaredCharset: string | undefined;
  #charset: string | undefined;
  /** The current name or value, unescaped. */
  #bytes = new Uint8Array(64);
  #size = 0;
  /** All of its bytes, ORed together. */
  #bits = 0;
  /** How many hex digits the current escape still needs, and its first. */
  #digitsDue = 0;
  #firstDigit = 0;
  #offset = 0;

  constructor(form: Pick<FormParser, "addPair">, limits: FormLimits, charset: string | undefined) {
    this.#form = form;
    this.#limits = limits;
    this.#declaredCharset = this.#charset = charset;
    // A small maxFieldSize must not refuse a name that the same form, as multipart, would have in a header.
    this.maxNameSize = Math.max(limits.maxFieldSize, limits.maxHeaderSize);
  }

  write(chunk: Bytes): void {
    const size = Math.min(chunk.length, this.#limits.maxTotalSize - this.#offset);
    for (let at = 0; at < size; at++, this.#offset++) this.#step(chunk[at]);
    if (size < chunk.length) throw tooLarge(this.#limits, "maxTotalSize", "the body", this.#offset, this.name);
  }

  end(): void {
    if (this.#digitsDue > 0) this.onBrokenEscape();
    this.#endPair(true);
  }

  /** A percent sign that starts no escape stands for itself. */
  protected onBrokenEscape(): void {
    this.#add(PERCENT, false);
    if (this.#digitsDue === 1) this.#add(this.#firstDigit, false);
  }

  /** One more byte would pass the limit of the name or value. An override may set `isCut`, and says whether to keep it. */
  protected onTooLong(_wasEscaped: boolean): boolean {
    const limits = this.#limits;
    if (this.name !== undefined) throw tooLarge(limits, "maxFieldSize", "the field", this.#offset, this.name);
    const limit = limits.maxFieldSize < limits.maxHeaderSize ? "maxHeaderSize" : "maxFieldSize";
    throw tooLarge(limits, limit, "a field's name", this.#offset);
  }

  /** The text of a name or value, which is `bytes[0, size)`. */
  protected decode(bytes: Bytes, size: number): string {
    const isAscii = this.#bits < 128 && this.#charset === undefined;
    return isAscii ? decodeAscii(bytes, 0, size) : decodeText(bytes.subarray(0, size), this.#charset);
  }

  /** Called at each `&` and at the end. `value` is undefined if the pair has no `=`. */
  protected onPair(name: string, value: string | undefined, _isLast: boolean): void {
    if (name === "" && value === undefined) return;
    this.#form.addPair(name, value ?? "", this.#offset);
    if (name === CHARSET_FIELD) this.#charset = this.#declaredCharset ?? (value || undefined);
  }

  #step(byte: number): void {
    if (this.#digitsDue > 0) {
      const digit = hexValue(byte);
      if (digit >= 0) {
        if (--this.#digitsDue > 0) this.#firstDigit = byte;
        else this.#add(hexValue(this.#firstDigit) * 16 + digit, true);
        return;
      }
      this.onBrokenEscape();
      this.#digitsDue = 0;
    }
    if (byte === AMPERSAND) this.#endPair(false);
    else if (byte === EQUALS && this.name === undefined) this.name = this.#takeText();
    else if (this.isCut) return;
    else if (byte === PERCENT) this.#digitsDue = 2;
    else this.#add(byte === PLUS ? SPACE : byte, byte === PLUS);
  }

  #add(byte: number, wasEscaped: boolean): void {
    const maxSize = this.name === undefined ? this.maxNameSize : this.#limits.maxFieldSize;
    if (this.#size >= maxSize && !this.onTooLong(wasEscaped)) return;
    if (this.#size === this.#bytes.length) {
      const larger = new Uint8Array(2 * this.#size);
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    this.#bytes[this.#size++] = byte;
    this.#bits |= byte;
    if (wasEscaped) this.escapedBits |= byte;
  }

  #takeText(): string {
    const text = this.decode(this.#bytes, this.#size);
    this.#size = this.#bits = this.escapedBits = 0;
    this.isCut = false;
    return text;
  }

  #endPair(isLast: boolean): void {
    const name = this.name;
    const text = this.#takeText();
    this.name = undefined;
    this.onPair(name ?? text, name === undefined ? undefined : text, isLast);
  }
}
