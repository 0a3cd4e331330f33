// application/x-www-form-urlencoded, as the WHATWG URL standard reads it. No I/O. Input may split anywhere.
// `step` holds all the rules. The fast paths extend this class, and so does the busboy stand-in where busboy differs.

import { type Bytes, hexValue, NO_BYTES, SPACE } from "../base/bytes.ts";
import { decodeAscii } from "../kernels/native.ts";
import { CHARSET_FIELD, type ChunkWriter } from "../multipart/read/core.ts";
import { tooLarge } from "../multipart/read/limits.ts";
import { decodeText, firstCharset } from "../text/decode.ts";
import type { TextContext } from "../text/options.ts";
import type { FormLimits } from "./limits.ts";
import type { FormParser } from "./parser.ts";

export const PERCENT = 37;
export const AMPERSAND = 38;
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
  protected readonly form: Pick<FormParser, "addPair">;
  protected readonly limits: FormLimits;
  /** UTF-8 is the first charset to try, so ASCII needs no decoder. */
  protected readsUtf8: boolean;
  /** How many bytes the current name or value has, unescaped. */
  protected size = 0;
  /** How many hex digits the current escape still needs. */
  protected digitsDue = 0;
  /** Where the next byte and the current pair are in the body. */
  protected offset = 0;
  protected pairStart = 0;
  #text: TextContext;
  #bytes = NO_BYTES;
  /** All of the current bytes, ORed together. */
  #bits = 0;
  #firstDigit = 0;

  constructor(form: Pick<FormParser, "addPair">, limits: FormLimits, text: TextContext = {}) {
    this.form = form;
    this.limits = limits;
    this.#text = text;
    this.readsUtf8 = firstCharset(text) === "utf-8";
    // A small maxFieldSize must not refuse a name that the same form, as multipart, would have in a header.
    this.maxNameSize = Math.max(limits.maxFieldSize, limits.maxHeaderSize);
  }

  write(chunk: Bytes): void {
    const size = Math.min(chunk.length, this.limits.maxTotalSize - this.offset);
    this.parse(chunk, size);
    if (size < chunk.length) throw tooLarge(this.limits, "maxTotalSize", "the body", this.offset, this.name);
  }

  end(): void {
    if (this.digitsDue > 0) this.onBrokenEscape();
    this.#endPair(true);
  }

  /** A percent sign that starts no escape stands for itself. */
  protected onBrokenEscape(): void {
    this.#add(PERCENT, false);
    if (this.digitsDue === 1) this.#add(this.#firstDigit, false);
  }

  /** One more byte would pass the limit of the name or value. An override may set `isCut`, and says whether to keep it. */
  protected onTooLong(_wasEscaped: boolean): boolean {
    const limits = this.limits;
    if (this.name !== undefined) throw tooLarge(limits, "maxFieldSize", "the field", this.offset, this.name);
    const limit = limits.maxFieldSize < limits.maxHeaderSize ? "maxHeaderSize" : "maxFieldSize";
    throw tooLarge(limits, limit, "a field's name", this.offset);
  }

  /** The text of a name or value, which is `bytes[0, size)`. */
  protected decode(bytes: Bytes, size: number): string {
    if (size === 0 || (this.#bits < 128 && this.readsUtf8)) return decodeAscii(bytes, 0, size);
    return decodeText(bytes.subarray(0, size), { ...this.#text, field: this.name }, this.pairStart);
  }

  /** Called at each `&` and at the end. `value` is undefined if the pair has no `=`. */
  protected onPair(name: string, value: string | undefined, _isLast: boolean): void {
    if (name === "" && value === undefined) return;
    this.form.addPair(name, value ?? "", this.offset);
    // A charset in the Content-Type comes first.
    if (name !== CHARSET_FIELD || this.#text.requestLabel) return;
    this.#text = { ...this.#text, formLabel: value };
    this.readsUtf8 = firstCharset(this.#text) === "utf-8";
  }

  /** Reads `chunk[0, size)`. */
  protected parse(chunk: Bytes, size: number): void {
    for (let at = 0; at < size; at++) this.step(chunk[at]);
  }

  protected step(byte: number): void {
    const digit = this.digitsDue > 0 ? hexValue(byte) : -1;
    if (digit < 0 && this.digitsDue > 0) {
      this.onBrokenEscape();
      this.digitsDue = 0;
    }
    if (digit >= 0) {
      if (--this.digitsDue > 0) this.#firstDigit = byte;
      else this.#add(hexValue(this.#firstDigit) * 16 + digit, true);
    } else if (byte === AMPERSAND) this.#endPair(false);
    else if (byte === EQUALS && this.name === undefined) this.name = this.#takeText();
    else if (!this.isCut) {
      if (byte === PERCENT) this.digitsDue = 2;
      else this.#add(byte === PLUS ? SPACE : byte, byte === PLUS);
    }
    this.offset++;
  }

  /** Adds bytes that are unescaped already, and are known to be within the limit. */
  protected append(bytes: Bytes, isAscii: boolean): void {
    this.#reserve(this.size + bytes.length);
    this.#bytes.set(bytes, this.size);
    this.size += bytes.length;
    if (!isAscii) this.#bits |= 128;
  }

  #add(byte: number, wasEscaped: boolean): void {
    const maxSize = this.name === undefined ? this.maxNameSize : this.limits.maxFieldSize;
    if (this.size >= maxSize && !this.onTooLong(wasEscaped)) return;
    this.#reserve(this.size + 1);
    this.#bytes[this.size++] = byte;
    this.#bits |= byte;
    if (wasEscaped) this.escapedBits |= byte;
  }

  #reserve(size: number): void {
    if (size <= this.#bytes.length) return;
    const larger = new Uint8Array(Math.max(2 * size, 64));
    larger.set(this.#bytes.subarray(0, this.size));
    this.#bytes = larger;
  }

  #takeText(): string {
    const text = this.decode(this.#bytes, this.size);
    this.size = this.#bits = this.escapedBits = 0;
    this.isCut = false;
    return text;
  }

  #endPair(isLast: boolean): void {
    const name = this.name;
    const text = this.#takeText();
    this.name = undefined;
    this.onPair(name ?? text, name === undefined ? undefined : text, isLast);
    this.pairStart = this.offset + 1;
  }
}
