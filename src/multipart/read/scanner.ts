// Runs the search kernel over a chunk, a window at a time, and reads its marks: where delimiters may be, and which
// heads fit a template. It decides nothing about the grammar; that is the framer's job.

import { type Bytes, CR, LF } from "../../base/bytes.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import * as Scan from "../../kernels/search/contract.ts";
import { searchKernel } from "../../kernels/search/index.ts";
import { skipAhead } from "../../kernels/search/skip-ahead.ts";
import { decodeUtf8, REPLACEMENT } from "../../text/utf8.ts";
import type { Template, Templates } from "./templates.ts";

export interface FieldTaker {
  /** Offers a part without a filename whole, if it is valid UTF-8. On false, it comes again in the usual way. */
  takeField?(name: string, value: string, size: number, template: Template): boolean;
}

/** A head that fits a template. The strings are as sent, and empty for a hole that the template lacks. */
export interface KnownHead {
  template: Template;
  text: string;
  name: string;
  filename: string;
  extendedFilename: string;
}

/** A pool of lists for marks, which are needed only during a write. It grows only if a handler runs another parser. */
const spareMarks: Int32Array[] = [];
const NO_MARKS = /* @__PURE__ */ new Int32Array(0);

// A large part is quicker to search in place than to copy into the kernel. So a window starts small, and grows for as
// long as the parts are small.
const SMALL_WINDOW = 2048;
const WINDOW_GROWTH = 16;
/** A skip of this length shows a large part, after which windows are small again. */
const LONG_SKIP = 16384;
/** The rest of a chunk is taken in one window if it is no longer than this. */
const SHORT_REST = 32768;
/** A head this near to the end of a window may have been cut off by it. */
const USUAL_HEAD_SIZE = 512;

export class Scanner implements Scan.PartScan {
  readonly withValues: boolean;
  readonly withLookalikes: boolean;
  templates: readonly Template[] = [];
  marks: Int32Array = NO_MARKS;
  length = 0;
  searched = 0;
  asciiText = "";
  wideText = "";
  readonly #kernel = searchKernel();
  readonly #needle: Bytes;
  readonly #known: Templates;
  /** The first mark that has not been passed. */
  #mark = 0;
  /** The marks count from `#start` in the chunk, and show every needle that begins before `#end`. */
  #start = 0;
  #end = 0;
  /** A head from here on needs a new scan. */
  #headsEnd = 0;
  #windowSize = SMALL_WINDOW;

  constructor(needle: Bytes, known: Templates, withValues: boolean, withLookalikes: boolean) {
    this.#needle = needle;
    this.#known = known;
    this.withValues = withValues;
    this.withLookalikes = withLookalikes;
  }

  /** Must be called after each chunk. Within a chunk, it makes the next search use the newest templates. */
  reset(): void {
    if (this.marks !== NO_MARKS) spareMarks.push(this.marks);
    this.marks = NO_MARKS;
    this.#end = this.#headsEnd = this.length = 0;
    this.asciiText = this.wideText = "";
  }

  /** Where the next needle begins, whole or cut off by the chunk's end. The chunk's length if there is none. */
  findNeedle(chunk: Bytes, from: number): number {
    const needle = this.#needle;
    for (;;) {
      if (from < this.#end) {
        if (this.#seek(from)) return this.#start + this.marks[this.#mark + Scan.AT];
        from = this.#end;
      }
      const skipped = skipAhead(chunk, from, needle) - from;
      if (skipped > LONG_SKIP) this.#windowSize = SMALL_WINDOW;
      from += skipped;
      if (chunk.length - from < needle.length) break;
      this.#scan(chunk, from, false);
    }
    // A needle's only LF is its first byte.
    let start = chunk.length - 1;
    while (start >= from && chunk[start] !== LF) start--;
    if (start < from) return chunk.length;
    for (let at = start; at < chunk.length; at++) if (chunk[at] !== needle[at - start]) return chunk.length;
    return start;
  }

  /**
   * Offers consecutive fields to `taker`, starting with the head at `at`. Returns the end of the needle after the last
   * field that it took, or `at` if it took none.
   */
  offerFields(chunk: Bytes, at: number, maxHeadSize: number, taker: FieldTaker): number {
    if (!this.#seekHead(chunk, at) || !this.withValues) return at;
    const { marks, length, templates } = this;
    const needleSize = this.#needle.length;
    let done = at;
    for (let mark = this.#mark, next = mark + Scan.MARK_SIZE; next < length; mark = next, next += Scan.MARK_SIZE) {
      const kind = marks[mark + Scan.KIND];
      if (kind < 0 || templates[kind].isFile || marks[next + Scan.KIND] === Scan.UNSURE) break;
      const headSize = marks[mark + Scan.HEAD_SIZE];
      const start = at + headSize;
      const end = this.#start + marks[next + Scan.AT] - 1;
      if (headSize > maxHeadSize || end < start || chunk[end] !== CR) break;
      const name = this.#textOf(marks[mark + Scan.NAME_TEXT]);
      if (name === undefined) break;
      const value = this.#textOf(marks[mark + Scan.VALUE_TEXT]) ?? decodeIfValid(chunk.subarray(start, end));
      if (value === undefined || !taker.takeField?.(name, value, end - start, templates[kind])) break;
      done = end + 1 + needleSize;
      at = done + 2;
    }
    return done;
  }

  /** The head at `at`, if it fits a template. */
  knownHead(chunk: Bytes, at: number, maxHeadSize: number): KnownHead | undefined {
    if (!this.#seekHead(chunk, at)) return undefined;
    const { marks } = this;
    const mark = this.#mark;
    const size = marks[mark + Scan.HEAD_SIZE];
    if (size > maxHeadSize) return undefined;
    const text = decodeLatin1(chunk, at, at + size);
    return {
      template: this.templates[marks[mark + Scan.KIND]],
      text,
      name: sliceSpan(text, marks[mark + Scan.NAME]),
      filename: sliceSpan(text, marks[mark + Scan.FILENAME]),
      extendedFilename: sliceSpan(text, marks[mark + Scan.EXTENDED_FILENAME]),
    };
  }

  #scan(chunk: Bytes, start: number, atHead: boolean): void {
    if (this.marks === NO_MARKS) this.marks = spareMarks.pop() ?? new Int32Array(Scan.MOST_MARKS * Scan.MARK_SIZE);
    this.templates = this.#known.list;
    const end = chunk.length - start <= SHORT_REST ? chunk.length : Math.min(start + this.#windowSize, chunk.length);
    this.#kernel.scanParts(chunk, start, end, this.#needle, atHead, this);
    this.#windowSize = Math.min(WINDOW_GROWTH * this.#windowSize, Scan.WINDOW_SIZE);
    this.#mark = 0;
    this.#start = start;
    this.#end = start + this.searched - this.#needle.length + 1;
    this.#headsEnd = end === chunk.length ? this.#end : this.#end - USUAL_HEAD_SIZE;
  }

  /** Moves to the first mark from `position` on. False if there is none. */
  #seek(position: number): boolean {
    const { marks, length } = this;
    while (this.#mark < length && this.#start + marks[this.#mark + Scan.AT] < position) this.#mark += Scan.MARK_SIZE;
    return this.#mark < length;
  }

  /** Moves to the mark of the delimiter before the head at `at`. False unless that head fits a template. */
  #seekHead(chunk: Bytes, at: number): boolean {
    const needleAt = at - this.#needle.length - 2;
    if (at >= this.#headsEnd) this.#scan(chunk, at, true);
    if (!this.#seek(needleAt)) return false;
    return this.#start + this.marks[this.#mark + Scan.AT] === needleAt && this.marks[this.#mark + Scan.KIND] >= 0;
  }

  #textOf(span: number): string | undefined {
    if (span >= 0) return sliceSpan(this.asciiText, span);
    return span === Scan.NOT_IN_TEXT ? undefined : sliceSpan(this.wideText, span & 0x7fffffff);
  }
}

function sliceSpan(text: string, span: number): string {
  const start = span & 0xffff;
  return text.slice(start, start + (span >>> 16));
}

function decodeIfValid(bytes: Bytes): string | undefined {
  const text = decodeUtf8(bytes);
  return text.includes(REPLACEMENT) ? undefined : text;
}
