// Multipart framing, RFC 2046 §5.1.1: finds the delimiters, and sorts what lies between them into preamble, header
// lines, content and epilogue. No I/O. Input may split anywhere.
//
// `#step` is the whole grammar, a byte at a time. The kernel's marks only let the framer jump to where `#step` would
// arrive. Bytes that may yet turn out to be a delimiter are held back as a count, since they equal the needle's.

import { type Bytes, CR, LF, range } from "../../base/bytes.ts";
import { BodyError, quote } from "../../base/errors.ts";
import { isBlank, type RawHeaders } from "../../headers/fields.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import * as Scan from "../../kernels/search/contract.ts";
import { searchKernel } from "../../kernels/search/index.ts";
import { decodeText } from "../../text/decode.ts";
import { mixedLineEnds, PartHeaderParser } from "./header-block.ts";
import { type Limits, tooLarge } from "./limits.ts";
import { Preamble } from "./preamble.ts";

/** Offsets count from the start of the message. */
export interface FramerSink {
  onHeaders?(headers: RawHeaders, offset: number): void;
  /** A head that is only `Content-Disposition: form-data; name="…"`. */
  onPlainHead?(rawName: string, offset: number): void;
  /** Offers such a part whole, with its value read as UTF-8. On false, it comes again through the other calls. */
  takeField(rawName: string, isDecoded: boolean, value: string, size: number): boolean;
  onContent(bytes: Bytes, offset: number): void;
  onPartEnd(): void;
  /**
   * A sink with this method, in place of `onHeaders` and `onPlainHead`, makes the framer only split: nothing is a
   * fault, and preamble and heads come as content. Every CRLF, two dashes and boundary is then a delimiter whatever
   * follows, and calls `onPartEnd` unless it ends a taken field. This is called next if CRLF follows the boundary.
   */
  onRawPart?(): void;
}

/** What the next bytes are, unless they are a delimiter. In "between", a part has ended and its delimiter is being read. */
type Region = "preamble" | "head" | "content" | "between" | "epilogue";

// How far a delimiter has come.
const NONE = 0;
/** At the message's start. A BOM there is skipped, or it would turn the first delimiter and part into a preamble. */
const START = -1;
/** `#matched` bytes of the needle. */
const NEEDLE = 1;
/** The needle and one dash. */
const DASH = 2;
/** The needle, and any blanks after it: a delimiter or a fault, no longer content. */
const BLANKS = 3;
/** The same, and a CR. */
const LINE_END = 4;

export const EMPTY_BODY = "the body is empty; other middleware may have read it already";

const DASH_BYTE = 45;
const BOM = [0xef, 0xbb, 0xbf];

/** Marks are needed only during a write, so all framers reuse one list. A framer run by another's handler makes a new one. */
let spareMarks: number[] | undefined;

export class Framer {
  /** Bytes written before the current chunk. */
  offset = 0;
  readonly #sink: FramerSink;
  readonly #limits: Limits;
  readonly #kernel = searchKernel();
  readonly #scan: Scan.PartScan;
  readonly #boundary: string;
  readonly #onlySplits: boolean;
  /** A line end, two dashes and the boundary. The line end is LF while the preamble is searched. */
  #needle: Bytes;
  #lineEndSize = 2;
  #region: Region = "preamble";
  #progress = START;
  #matched = 2;
  /** How many of the matched bytes belong to the head before: in an empty part, its last line end also starts the delimiter. */
  #borrowed = 2;
  #closing = false;
  #blanks = 0;
  #preamble: Preamble | undefined;
  /** Where the current head or the epilogue began. */
  #regionStart = 0;
  #block: PartHeaderParser | undefined;
  /** The marks from `#mark` on are those not yet passed. They are complete up to `#scanEnd` in the current chunk. */
  #mark = 0;
  #scanEnd = 0;

  /** `boundary` must hold no line end. With `offersFields`, `takeField` is called. */
  constructor(boundary: string, sink: FramerSink, limits: Limits, offersFields: boolean) {
    if (boundary.length > limits.maxBoundarySize) throw tooLarge(limits, "maxBoundarySize", "the boundary");
    this.#boundary = boundary;
    this.#sink = sink;
    this.#limits = limits;
    this.#onlySplits = sink.onRawPart !== undefined;
    this.#scan = {
      withValues: offersFields,
      withLookalikes: this.#onlySplits,
      marks: [],
      length: 0,
      text: "",
      tail: 0,
    };
    this.#needle = delimiterOf(boundary, 2);
    if (this.#onlySplits) this.#beginContent();
  }

  /** The closing delimiter has come. */
  get closed(): boolean {
    return this.#closing;
  }

  write(chunk: Bytes): void {
    this.#scanEnd = 0;
    this.#scan.marks = spareMarks ?? [];
    spareMarks = undefined;
    for (let at = 0; at < chunk.length; ) {
      if (this.#progress !== NONE) at = this.#step(chunk, at);
      else if (this.#region === "head") at = this.#readHead(chunk, at);
      else if (this.#region === "epilogue") at = this.#skipEpilogue(chunk);
      else at = this.#search(chunk, at);
    }
    if (this.#onlySplits && this.#progress === NEEDLE && this.#matched === this.#needle.length) this.#endPart();
    this.offset += chunk.length;
    this.#scan.text = "";
    spareMarks = this.#scan.marks;
  }

  /** `field` names the open part, for the error. */
  end(field?: string | null): void {
    if (this.#onlySplits && this.#progress === NEEDLE && this.#region === "content") this.#releaseHeld(0);
    if (this.#closing || this.#onlySplits) return;
    if (this.#limits.allowUnclosed) {
      const afterBoundary =
        this.#progress >= BLANKS || (this.#progress === NEEDLE && this.#matched === this.#needle.length);
      if (afterBoundary) this.#endPart();
      if (afterBoundary || (this.#region === "head" && this.offset === this.#regionStart)) return;
    }
    let cause = `the body ended in ${this.#region === "head" ? "a part's headers" : "a part"}, before its closing delimiter`;
    if (this.offset === 0) cause = EMPTY_BODY;
    else if (this.#region === "preamble") {
      const begun = this.#progress > NONE && this.#matched > this.#lineEndSize;
      cause = begun || !this.#preamble ? "the body ended in its first delimiter" : this.#preamble.explain();
    }
    throw new BodyError("truncated", cause, { offset: this.offset, field });
  }

  /** Takes a possible delimiter further, and returns where it stopped. */
  #step(chunk: Bytes, at: number): number {
    const needle = this.#needle;
    if (this.#progress === START) {
      const seen = this.offset + at;
      if (seen < BOM.length && chunk[at] === BOM[seen]) return at + 1;
      if (seen % BOM.length > 0) return this.#releaseHeld(at);
      this.#progress = NEEDLE;
    }
    if (this.#progress === NEEDLE) {
      let matched = this.#matched;
      while (matched < needle.length && at < chunk.length && chunk[at] === needle[matched]) {
        matched++;
        at++;
      }
      this.#matched = matched;
      if (at === chunk.length) return at;
      if (matched < needle.length) return this.#releaseHeld(at);
    }
    const byte = chunk[at];
    if (this.#onlySplits) return this.#stepWhileSplitting(byte, at);
    if (this.#progress === DASH) {
      if (byte !== DASH_BYTE) return this.#releaseHeld(at);
      this.#endPart();
      this.#closing = true;
      this.#progress = BLANKS;
    } else if (this.#progress === NEEDLE && byte === DASH_BYTE) this.#progress = DASH;
    else if (byte === LF) this.#endDelimiterLine(at);
    else if (this.#progress !== LINE_END && (byte === CR || isBlank(byte))) {
      this.#progress = byte === CR ? LINE_END : BLANKS;
      if (byte !== CR && ++this.#blanks > this.#limits.maxHeaderSize) {
        throw tooLarge(this.#limits, "maxHeaderSize", "the run of blanks after a delimiter", this.offset + at);
      }
    } else if (this.#progress === NEEDLE) return this.#releaseHeld(at);
    else {
      const cause = `the delimiter for ${quote(this.#boundary)} is followed by other text on its line`;
      throw new BodyError("malformed", cause, { offset: this.offset + at });
    }
    return at + 1;
  }

  /** `byte` is the first or the second after a needle. */
  #stepWhileSplitting(byte: number, at: number): number {
    this.#endPart();
    if (this.#progress === NEEDLE && (byte === DASH_BYTE || byte === CR)) {
      this.#progress = byte === CR ? LINE_END : DASH;
      return at + 1;
    }
    this.#closing = this.#progress === DASH && byte === DASH_BYTE;
    if (this.#closing || (this.#progress === LINE_END && byte === LF)) {
      this.#endDelimiterLine(at);
      return at + 1;
    }
    this.#region = "content";
    this.#progress = NONE;
    return at;
  }

  /** The line end before the content may also be the next delimiter's. */
  #beginContent(): void {
    this.#region = "content";
    this.#hold(this.#lineEndSize, this.#lineEndSize);
  }

  /** The bytes held back were not a delimiter, so pass them on. They need no second search: a boundary holds no line end. */
  #releaseHeld(at: number): number {
    const dashes = this.#progress === DASH ? 1 : 0;
    this.#progress = NONE;
    if (this.#matched > this.#borrowed) {
      const held = new Uint8Array(this.#matched - this.#borrowed + dashes).fill(DASH_BYTE);
      held.set(this.#needle.subarray(this.#borrowed, this.#matched));
      if (this.#region === "head") this.#block?.write(held, 0);
      else this.#deliver(held, at - held.length);
    }
    if (this.#region === "preamble") this.#useLineEnd(1);
    return at;
  }

  /** `at` is on the line's LF. */
  #endDelimiterLine(at: number): void {
    const lineEndSize = this.#progress === LINE_END ? 2 : 1;
    if (this.#region === "preamble") this.#useLineEnd(lineEndSize);
    else if (!this.#closing && lineEndSize !== this.#lineEndSize) {
      throw mixedLineEnds("a delimiter", this.#lineEndSize, this.offset + at);
    }
    this.#endPart();
    this.#region = this.#closing ? "epilogue" : "head";
    this.#regionStart = this.offset + at + 1;
    this.#progress = NONE;
    this.#blanks = 0;
  }

  #useLineEnd(size: number): void {
    if (size === this.#lineEndSize) return;
    this.#lineEndSize = size;
    this.#needle = delimiterOf(this.#boundary, size);
    this.#scanEnd = 0;
  }

  #endPart(): void {
    if (this.#region === "head") this.#endHead();
    if (this.#region === "content") this.#sink.onPartEnd();
    this.#region = "between";
  }

  /** Delivers preamble or content up to the next possible delimiter. */
  #search(chunk: Bytes, at: number): number {
    const needle = this.#needle;
    if (at >= this.#scanEnd) {
      const from = this.#kernel.skipAhead(chunk, at, needle);
      if (chunk.length - from < needle.length) return this.#deliverRest(chunk, at, from);
      this.#scanWindow(chunk, from, false);
    }
    const marked = this.#seekMark(at);
    if (marked === undefined && this.#scanEnd === chunk.length)
      return this.#deliverRest(chunk, at, Math.max(at, this.#scan.tail));
    const end = marked ?? this.#scanEnd;
    if (end > at) this.#deliver(range(chunk, at, end), at);
    if (marked === undefined) return end;
    this.#hold(needle.length, 0);
    return end + needle.length;
  }

  /** The chunk holds no more whole needles, but from `from` on it may end in the start of one. */
  #deliverRest(chunk: Bytes, at: number, from: number): number {
    const needle = this.#needle;
    const earliest = Math.max(from, chunk.length - needle.length + 1);
    let start = chunk.length - 1;
    while (start >= earliest && chunk[start] !== needle[0]) start--;
    let matched = 0;
    while (start >= earliest && start + matched < chunk.length && chunk[start + matched] === needle[matched]) matched++;
    const end = matched > 0 && start + matched === chunk.length ? start : chunk.length;
    if (end > at) this.#deliver(range(chunk, at, end), at);
    if (end < chunk.length) this.#hold(matched, 0);
    return chunk.length;
  }

  #deliver(bytes: Bytes, at: number): void {
    if (this.#region === "content") this.#sink.onContent(bytes, this.offset + at);
    else {
      this.#preamble ??= new Preamble(this.#boundary, this.#limits);
      this.#preamble.add(bytes);
    }
  }

  #hold(matched: number, borrowed: number): void {
    this.#progress = NEEDLE;
    this.#matched = matched;
    this.#borrowed = borrowed;
  }

  #scanWindow(chunk: Bytes, start: number, atHead: boolean): void {
    const end = Math.min(start + Scan.WINDOW_SIZE, chunk.length);
    this.#kernel.scanParts(chunk, start, end, this.#needle, atHead, this.#scan);
    this.#mark = 0;
    this.#scanEnd = end === chunk.length ? end : end - this.#needle.length + 1;
  }

  /** Moves to the first mark from `position` on, and returns where it is. */
  #seekMark(position: number): number | undefined {
    const { marks, length } = this.#scan;
    while (this.#mark < length && marks[this.#mark + Scan.AT] < position) this.#mark += Scan.MARK_SIZE;
    return this.#mark < length ? marks[this.#mark + Scan.AT] : undefined;
  }

  /** Reads one line of a head, or as many plain parts as stand here. */
  #readHead(chunk: Bytes, at: number): number {
    if (this.#lineEndSize === 2 && this.offset + at === this.#regionStart) {
      const next = this.#readPlainParts(chunk, at);
      if (next > at) return next;
    }
    if (this.#onlySplits) {
      this.#beginContent();
      this.#sink.onRawPart?.();
      return at;
    }
    this.#block ??= new PartHeaderParser(this.#limits.maxHeaderSize, this.#lineEndSize, this.#regionStart);
    if (this.#block.atLineStart && chunk[at] === DASH_BYTE) {
      // An empty part may lack even its blank line.
      this.#hold(this.#lineEndSize, this.#lineEndSize);
      return at;
    }
    const lineFeed = chunk.indexOf(LF, at);
    const end = lineFeed < 0 ? chunk.length : lineFeed + 1;
    this.#block.write(chunk, at, end);
    if (this.#block.done) this.#endHead();
    return end;
  }

  #endHead(): void {
    const headers = this.#block?.fields ?? [];
    this.#block = undefined;
    this.#beginContent();
    this.#sink.onHeaders?.(headers, this.#regionStart);
  }

  /** A fast path with the effect of `#readHead`, `#search` and `#step`, for parts whose head the kernel has recognised. */
  #readPlainParts(chunk: Bytes, at: number): number {
    const needleSize = this.#needle.length;
    if (at >= this.#scanEnd) this.#scanWindow(chunk, at, true);
    if (this.#seekMark(at - needleSize - 2) !== at - needleSize - 2) return at;
    const { marks, length, text, withValues } = this.#scan;

    for (let mark = this.#mark; ; mark += Scan.MARK_SIZE) {
      const nameSize = marks[mark + Scan.KIND];
      const nameStart = at + Scan.PLAIN_PREFIX.length;
      const start = nameStart + nameSize + Scan.PLAIN_SUFFIX.length;
      this.#regionStart = this.offset + at;
      if (nameSize < 0 || start - at > this.#limits.maxHeaderSize) return at;
      const nameAt = marks[mark + Scan.NAME_IN_TEXT];
      const name =
        nameAt < 0 ? decodeLatin1(chunk, nameStart, nameStart + nameSize) : text.slice(nameAt, nameAt + nameSize);

      const next = mark + Scan.MARK_SIZE;
      const end = withValues && next < length && marks[next + Scan.KIND] !== Scan.UNSURE ? marks[next + Scan.AT] : -1;
      let taken = end >= start;
      if (taken) {
        const valueAt = marks[mark + Scan.VALUE_IN_TEXT];
        const value = valueAt < 0 ? decodeText(chunk.subarray(start, end)) : text.slice(valueAt, valueAt + end - start);
        taken = this.#sink.takeField(name, nameAt >= 0, value, end - start);
      }
      if (!taken) {
        if (this.#onlySplits) return at;
        this.#beginContent();
        this.#sink.onPlainHead?.(name, this.#regionStart);
        return start;
      }
      if (marks[next + Scan.KIND] === Scan.CLOSES) {
        this.#region = "between";
        this.#hold(needleSize, 0);
        return end + needleSize;
      }
      at = end + needleSize + 2;
    }
  }

  #skipEpilogue(chunk: Bytes): number {
    const pastLimit = this.#regionStart + this.#limits.maxEpilogueSize;
    if (this.offset + chunk.length <= pastLimit) return chunk.length;
    throw tooLarge(this.#limits, "maxEpilogueSize", "the text after the closing delimiter", pastLimit);
  }
}

function delimiterOf(boundary: string, lineEndSize: number): Bytes {
  const needle = new Uint8Array(lineEndSize + 2 + boundary.length);
  needle[0] = CR;
  needle[lineEndSize - 1] = LF;
  needle[lineEndSize] = needle[lineEndSize + 1] = DASH_BYTE;
  for (let i = 0; i < boundary.length; i++) needle[lineEndSize + 2 + i] = boundary.charCodeAt(i);
  return needle;
}
