import { Writable } from "node:stream";
import { asBytes, type Bytes } from "../../base/bytes.ts";
import { UrlencodedParser } from "../../forms/urlencoded.ts";
import { ignore } from "../../reader/feed.ts";
import { asBuffer } from "../file-stream.ts";
import { bufferEncoding, decodeBytes } from "./charsets.ts";
import { highWaterMarkOf, limitsOf, numberOr, type WriteCallback } from "./config.ts";
import type { BusboyConfig } from "./types.ts";

/** A name or a value. Its text is undefined if the charset is unknown. */
const NO_TEXT = { text: "" as string | undefined, isCut: false, isEmpty: true };

/** Where busboy differs: it cuts what is too long, refuses a broken escape, and counts every `&` as a field. */
class BusboyUrlencodedParser extends UrlencodedParser {
  isMalformed = false;
  readonly #events: Writable;
  readonly #charset: string;
  readonly #encoding: BufferEncoding | undefined;
  #fieldsLeft: number;
  #name = NO_TEXT;
  #value = NO_TEXT;

  constructor(events: Writable, config: BusboyConfig, charset: string) {
    const limits = limitsOf(config);
    super({ addPair: ignore }, limits);
    this.maxNameSize = numberOr(config.limits?.fieldNameSize, 100);
    this.#events = events;
    this.#charset = charset;
    this.#encoding = bufferEncoding(charset);
    this.#fieldsLeft = limits.maxFields;
  }

  protected override onBrokenEscape(): void {
    this.isMalformed ||= this.#fieldsLeft > 0;
    this.#fieldsLeft = 0;
  }

  /** busboy keeps the first byte past the limit if it was escaped. */
  protected override onTooLong(wasEscaped: boolean): boolean {
    this.isCut = true;
    return wasEscaped;
  }

  protected override decode(bytes: Bytes, size: number): string {
    // busboy decodes UTF-8 only if a byte above ASCII was escaped.
    const encoding = this.#encoding === "utf8" && this.escapedBits < 0x80 ? "latin1" : this.#encoding;
    const buffer = asBuffer(bytes, size);
    const text = encoding ? buffer.toString(encoding) : decodeBytes(buffer, this.#charset);
    const taken = { text, isCut: this.isCut, isEmpty: size === 0 && !this.isCut };
    if (this.name === undefined) this.#name = taken;
    else this.#value = taken;
    return "";
  }

  protected override onPair(_name: string, given: string | undefined, isLast: boolean): void {
    if (this.#fieldsLeft <= 0) return;
    const name = this.#name;
    const value = given === undefined ? NO_TEXT : this.#value;
    if (!name.isEmpty || !value.isEmpty || (isLast && given !== undefined)) {
      const info = {
        nameTruncated: name.isCut,
        valueTruncated: value.isCut,
        encoding: this.#charset,
        mimeType: "text/plain",
      };
      this.#events.emit("field", name.text, value.text, info);
    }
    if (!isLast && --this.#fieldsLeft <= 0) this.#events.emit("fieldsLimit");
  }
}

export class UrlencodedStream extends Writable {
  readonly #parser: BusboyUrlencodedParser;

  constructor(config: BusboyConfig, charset: string) {
    super({ highWaterMark: highWaterMarkOf(config.highWaterMark) });
    this.#parser = new BusboyUrlencodedParser(this, config, charset);
  }

  override _write(chunk: Buffer, _encoding: string, callback: WriteCallback): void {
    this.#parser.write(asBytes(chunk));
    this.#report(callback);
  }

  override _final(callback: WriteCallback): void {
    this.#parser.end();
    this.#report(callback);
  }

  #report(callback: WriteCallback): void {
    callback(this.#parser.isMalformed ? new Error("Malformed urlencoded form") : null);
  }
}
