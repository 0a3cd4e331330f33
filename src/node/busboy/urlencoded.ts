// busboy's urlencoded stream. It shares next to no rule with the WHATWG reading in multipart/urlencoded.ts: it
// shortens where that refuses, refuses a stray percent sign, and counts and decodes differently.

import { Writable } from "node:stream";
import { hexValue, SPACE } from "../../base/bytes.ts";
import { MIB } from "../../base/limits.ts";
import { bufferEncoding, decodeBytes } from "./charsets.ts";
import { numberOr, type WriteCallback, writableOptions } from "./options.ts";
import type { BusboyConfig } from "./types.ts";

const PERCENT = 37;
const AMPERSAND = 38;
const PLUS = 43;
const EQUALS = 61;
const MALFORMED = "Malformed urlencoded form";

export class UrlencodedStream extends Writable {
  readonly #charset: string;
  readonly #encoding: BufferEncoding | undefined;
  readonly #maxNameSize: number;
  readonly #maxValueSize: number;
  #fieldsLeft: number;
  /** The unescaped bytes of the name or value being read. */
  #bytes = Buffer.allocUnsafe(256);
  #size = 0;
  #truncated = false;
  /** The escaped ones among those bytes, ORed together. */
  #escapedBits = 0;
  #digitsDue = 0;
  #escaped = 0;
  /** Set while the value is being read. */
  #name: { text: string | undefined; truncated: boolean; empty: boolean } | undefined;

  constructor(config: BusboyConfig, charset: string) {
    super(writableOptions(config));
    this.#charset = charset;
    this.#encoding = bufferEncoding(charset);
    this.#maxNameSize = numberOr(config.limits?.fieldNameSize, 100);
    this.#maxValueSize = numberOr(config.limits?.fieldSize, MIB);
    this.#fieldsLeft = numberOr(config.limits?.fields, Infinity);
  }

  override _write(chunk: Buffer, _encoding: string, callback: WriteCallback): void {
    callback(this.#read(chunk) ? null : new Error(MALFORMED));
  }

  override _final(callback: WriteCallback): void {
    if (this.#digitsDue === 0) this.#endField(this.#name !== undefined);
    callback(this.#digitsDue === 0 ? null : new Error(MALFORMED));
  }

  /** False at a broken escape. */
  #read(chunk: Buffer): boolean {
    for (let at = 0; at < chunk.length && this.#fieldsLeft > 0; at++) {
      const byte = chunk[at];
      if (this.#digitsDue > 0) {
        const digit = hexValue(byte);
        if (digit < 0) return false;
        this.#escaped = ((this.#escaped << 4) | digit) & 0xff;
        if (--this.#digitsDue > 0) continue;
        this.#escapedBits |= this.#escaped;
        this.#add(this.#escaped, true);
      } else if (byte === AMPERSAND) {
        this.#endField(false);
        if (--this.#fieldsLeft <= 0) this.emit("fieldsLimit");
      } else if (byte === EQUALS && !this.#name) this.#name = this.#take();
      else if (this.#truncated) continue;
      else if (byte === PERCENT) this.#digitsDue = 2;
      else this.#add(byte === PLUS ? SPACE : byte, byte === PLUS);
    }
    return true;
  }

  #add(byte: number, wasEscaped: boolean): void {
    this.#truncated = this.#size >= (this.#name ? this.#maxValueSize : this.#maxNameSize);
    // busboy keeps the first byte past the limit if it was escaped.
    if (this.#truncated && !wasEscaped) return;
    if (this.#size === this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * this.#size);
    this.#bytes[this.#size++] = byte;
  }

  #take(): { text: string | undefined; truncated: boolean; empty: boolean } {
    // Bytes that were not escaped do not make busboy decode UTF-8.
    const encoding = this.#encoding === "utf8" && this.#escapedBits < 0x80 ? "latin1" : this.#encoding;
    const text = encoding
      ? this.#bytes.toString(encoding, 0, this.#size)
      : decodeBytes(this.#bytes.subarray(0, this.#size), this.#charset);
    const taken = { text, truncated: this.#truncated, empty: this.#size === 0 && !this.#truncated };
    this.#size = this.#escapedBits = 0;
    this.#truncated = false;
    return taken;
  }

  #endField(evenIfEmpty: boolean): void {
    const name = this.#name ?? this.#take();
    const value = this.#take();
    this.#name = undefined;
    if (name.empty && value.empty && !evenIfEmpty) return;
    this.emit("field", name.text, value.text, {
      nameTruncated: name.truncated,
      valueTruncated: value.truncated,
      encoding: this.#charset,
      mimeType: "text/plain",
    });
  }
}
