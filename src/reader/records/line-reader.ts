// Lines end at LF, with one CR before it removed. A leading byte-order mark is dropped, and selects the charset.
// In every charset but UTF-16, the byte 10 is always a line feed.

import { type Bytes, CR, LF } from "../../base/bytes.ts";
import { decodeAscii } from "../../kernels/native.ts";
import { searchKernel } from "../../kernels/search.ts";
import { createDecoder, decodeText, utf16Charset } from "../../text/decode.ts";
import { PENDING, type Polled, type Waiter } from "../feed.ts";
import { type Cursor, RecordReader } from "./record-reader.ts";

const UTF8_BOM = [0xef, 0xbb, 0xbf];

export class LineReader extends RecordReader<string> {
  protected readonly noun = "line";
  readonly #kernel = searchKernel();
  /** The lines last scanned are ASCII, and whole. */
  #isAscii = false;
  /** The first bytes, while they may be a byte-order mark. */
  readonly #mark: number[] = [];
  /** The bytes in a code unit, and for UTF-16 the index of its low one. */
  #unitSize = 1;
  #lowByte = 0;
  /** The charset shifts between modes. Each line starts afresh, or its reading would depend on the chunks. */
  #hasModes = false;
  /** The canonical name, which unlike plain "UTF-16" fixes the byte order. Undefined for UTF-8. */
  #charset: string | undefined;
  /** The label that those four were set for. */
  #label: string | undefined;
  /** The caller's choice, which comes before the source's own. */
  #chosen: string | undefined;
  /** The last whole code unit scanned, and the first byte of an unfinished one, or -1. */
  #lastUnit = 0;
  #halfUnit = -1;

  constructor(source: Cursor, charset?: string) {
    super(source);
    this.#chosen = charset;
  }

  override close(): void {
    super.close();
    this.source.unread(Uint8Array.from(this.#mark.splice(0)));
  }

  protected override prepare(waiter: Waiter, maxSize: number): Polled<true> {
    if (this.source.position === this.#mark.length && !this.#skipMark(waiter)) return PENDING;
    const charset = this.#chosen ?? this.source.charset;
    if (charset !== this.#label) this.#learnCharset(charset);
    return super.prepare(waiter, maxSize);
  }

  protected scan(chunk: Bytes, size: number, resumes: boolean, ends: Int32Array): number {
    if (this.#unitSize === 1) {
      this.#lastUnit = chunk[size - 1];
      const result = this.#kernel.findLineEnds(chunk, size, this.#hasModes ? ends.subarray(0, 1) : ends);
      this.#isAscii = result >= 0 && !resumes;
      return result < 0 ? ~result : result;
    }
    let count = 0;
    let half = resumes ? this.#halfUnit : -1;
    if (!resumes) this.#lastUnit = 0;
    for (let at = 0; at < size && count < ends.length; at++) {
      if (half < 0) half = chunk[at];
      else {
        this.#lastUnit = this.#lowByte === 0 ? half | (chunk[at] << 8) : (half << 8) | chunk[at];
        half = -1;
        if (this.#lastUnit === LF) ends[count++] = at + 1;
      }
    }
    this.#halfUnit = half;
    return count;
  }

  protected pendingSize(): number {
    return (this.#lastUnit === CR ? this.#unitSize : 0) + (this.#halfUnit < 0 ? 0 : 1);
  }

  protected terminatorSize(bytes: Bytes, start: number, end: number): number {
    const unit = this.#unitSize;
    const before = end - 2 * unit;
    const isCr = bytes[before + this.#lowByte] === CR && (unit === 1 || bytes[before + 1 - this.#lowByte] === 0);
    return before >= start && isCr ? 2 * unit : unit;
  }

  protected cut(bytes: Bytes, ends: Int32Array, count: number): string[] {
    const size = ends[count - 1];
    const isAscii = this.#isAscii && this.#charset === undefined;
    const text = isAscii ? decodeAscii(bytes, 0, size) : decodeText(bytes.subarray(0, size), this.#charset);
    // No byte gives more than one code unit, so equal lengths mean equal offsets throughout.
    const isAligned = text.length === size;
    const lines = new Array<string>(count);
    for (let i = 0, start = 0; i < count; i++) {
      const lineFeed = isAligned ? ends[i] - 1 : text.indexOf("\n", start);
      const hasCr = lineFeed > start && (isAligned ? bytes[lineFeed - 1] : text.charCodeAt(lineFeed - 1)) === CR;
      lines[i] = text.slice(start, hasCr ? lineFeed - 1 : lineFeed);
      start = lineFeed + 1;
    }
    return lines;
  }

  protected cutLast(bytes: Bytes): string {
    return decodeText(bytes, this.#charset);
  }

  #learnCharset(charset: string | undefined): void {
    const { encoding } = createDecoder(charset ?? "utf-8");
    this.#unitSize = encoding.startsWith("utf-16") ? 2 : 1;
    this.#lowByte = encoding === "utf-16be" ? 1 : 0;
    this.#hasModes = encoding === "iso-2022-jp";
    this.#charset = encoding === "utf-8" ? undefined : encoding;
    this.#label = charset;
  }

  /** False while it cannot tell. It waits for a byte only if those before it begin a mark. */
  #skipMark(waiter: Waiter): boolean {
    const mark = this.#mark;
    for (;;) {
      const chunk = this.source.peek(waiter);
      if (chunk === PENDING) return false;
      const byte = chunk ? chunk[0] : 0;
      const utf16 = mark.length === 1 ? utf16Charset(mark[0], byte) : undefined;
      const goesOn =
        mark.length === 0 ? byte === 0xef || byte >= 0xfe : mark[0] === 0xef && byte === UTF8_BOM[mark.length];
      if (!utf16 && !goesOn) {
        this.source.unread(Uint8Array.from(mark.splice(0)));
        return true;
      }
      mark.push(byte);
      this.source.consume(1);
      if (utf16 || mark.length === UTF8_BOM.length) {
        this.#chosen = undefined;
        this.source.charset = utf16;
        mark.length = 0;
        return true;
      }
    }
  }
}
