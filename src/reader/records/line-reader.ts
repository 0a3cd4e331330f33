// Lines end at LF, with one CR before it removed. A leading BOM is dropped, and selects the charset.
// In every charset but UTF-16 the byte 10 is always a line feed, so line ends are found before the bytes are decoded.

import { type Bytes, CR, LF } from "../../base/bytes.ts";
import { linesKernel } from "../../kernels/lines/index.ts";
import { decodeAscii } from "../../kernels/native.ts";
import { BOMS, findBom } from "../../text/bom.ts";
import { findCharset } from "../../text/charsets.ts";
import { decodeText } from "../../text/decode.ts";
import { PENDING, type Polled, type Waiter } from "../feed.ts";
import { type Cursor, RecordReader } from "./record-reader.ts";

export class LineReader extends RecordReader<string> {
  protected readonly noun = "line";
  readonly #kernel = linesKernel();
  /** The `charset` option, which overrides the source's own. */
  #charsetOption: string | undefined;
  /** The source's first bytes, consumed and kept here for as long as they may be a BOM. */
  readonly #bomBytes: number[] = [];
  /** The label in force, and its canonical name, which unlike the label "UTF-16" fixes the byte order. */
  #label: string | undefined;
  #charset = "utf-8";
  /** The bytes in a code unit, and the index among them of the low byte. */
  #unitSize = 1;
  #lowByte = 0;
  /** The last scan saw whole lines, all of them ASCII. */
  #isAscii = false;
  /** The last whole code unit scanned, and the first byte of an unfinished one, or -1. */
  #lastUnit = 0;
  #halfUnit = -1;

  constructor(source: Cursor, charset?: string) {
    super(source);
    this.#charsetOption = charset;
  }

  override close(): void {
    super.close();
    this.source.unread(Uint8Array.from(this.#bomBytes.splice(0)));
  }

  protected override prepare(waiter: Waiter, maxSize: number): Polled<true> {
    if (this.source.position === this.#bomBytes.length && !this.#skipBom(waiter)) return PENDING;
    const label = this.#charsetOption ?? this.source.charset;
    if (label !== this.#label) this.#useCharset(label);
    return super.prepare(waiter, maxSize);
  }

  protected scan(chunk: Bytes, size: number, resumes: boolean, ends: Int32Array): number {
    if (this.#unitSize === 1) {
      this.#lastUnit = chunk[size - 1];
      // ISO-2022-JP has shift states. Decoding one line at a time keeps a state from leaking into the next line.
      const room = this.#charset === "iso-2022-jp" ? ends.subarray(0, 1) : ends;
      const result = this.#kernel.findLineEnds(chunk, size, room);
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
    const isAscii = this.#isAscii && this.#charset === "utf-8";
    const text = isAscii ? decodeAscii(bytes, 0, size) : decodeText(bytes.subarray(0, size), this.#charset);
    // No byte decodes to more than one code unit. So if the lengths are equal, byte offsets are text offsets too.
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

  #useCharset(label: string | undefined): void {
    this.#charset = findCharset(label ?? "utf-8") || (label as string);
    this.#unitSize = this.#charset.startsWith("utf-16") ? 2 : 1;
    this.#lowByte = this.#charset === "utf-16be" ? 1 : 0;
    this.#label = label;
  }

  /** Consumes a leading BOM. Returns false if more bytes must arrive first. */
  #skipBom(waiter: Waiter): boolean {
    const { source } = this;
    const held = this.#bomBytes;
    for (;;) {
      const chunk = source.peek(waiter);
      if (chunk === PENDING) return false;
      if (!chunk || !BOMS.some(([, bom]) => [...held, chunk[0]].every((byte, i) => bom[i] === byte))) break;
      held.push(chunk[0]);
      source.consume(1);
    }
    const bom = findBom(held);
    if (bom) {
      this.#charsetOption = undefined;
      source.charset = bom[0];
    }
    source.unread(Uint8Array.from(held.splice(0).slice(bom?.[1].length)));
    return true;
  }
}
