// Multipart framing, RFC 2046 §5.1.1: finds the delimiters, and sorts what lies between them into preamble, header
// lines, content and epilogue. No I/O. Input may split anywhere.
//
// `#step` is the whole grammar of a delimiter, a byte at a time. The scanner only lets the framer jump to where `#step`
// would arrive. Bytes that may yet turn out to be a delimiter are held back as a count, since their values are known.

import { type Bytes, CR, checkAttached, LF, range } from "../../base/bytes.ts";
import { BodyError, quote } from "../../base/errors.ts";
import { GIB } from "../../base/limits.ts";
import { isBlank, type RawHeaders } from "../../headers/fields.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { FOR_BROWSERS } from "../../kernels/platform.ts";
import { encodeLatin1 } from "../../text/encode.ts";
import { mixedLineEnds, PartHeaderParser } from "./header-block.ts";
import { type Limits, tooLarge } from "./limits.ts";
import { OuterText } from "./outer-text.ts";
import type { PartHeaders } from "./part-head.ts";
import { type FieldTaker, type KnownHead, Scanner } from "./scanner.ts";
import type { Templates } from "./templates.ts";

/** Offsets count from the start of the message. */
export interface FramerSink extends FieldTaker {
  /** `text` is the head as sent, if one chunk held all of it. */
  onHeaders?(headers: RawHeaders, text: string | undefined, offset: number): void;
  onKnownHead?(head: KnownHead, offset: number): void;
  onContent(bytes: Bytes, offset: number): void;
  onPartEnd(): void;
  /**
   * For the busboy stand-in. If a sink has this method in place of `onHeaders` and `onKnownHead`, the framer only
   * splits the body: it throws no errors, and the preamble and heads come as content. Every CRLF with two dashes and
   * the boundary is then a delimiter, whatever follows it, and calls `onPartEnd` unless `takeField` took that part. If
   * CRLF follows the boundary, this method is called next.
   */
  onRawPart?(): void;
}

export interface FramerSettings {
  /** Must hold no line end. */
  boundary: string;
  /** Undefined if it is not known. */
  subtype: string | undefined;
  limits: Limits;
  templates: Templates;
  /** Whether `takeField` is called. */
  offersFields: boolean;
}

/** What the next bytes are, unless they are a delimiter. In "between", a part has ended and its delimiter is being read. */
type Region = "preamble" | "head" | "content" | "between" | "epilogue";

// The values of `#progress`: how much of a possible delimiter has been read.
const NONE = 0;
/** At the message's start. A BOM there is skipped, or it would turn the first delimiter and part into a preamble. */
const START = -1;
/** `#matched` bytes of the needle. */
const NEEDLE = 1;
/** The needle and one dash. */
const DASH = 2;
/** The needle, perhaps two dashes, and any blanks. */
const BLANKS = 3;
/** The same, and a CR. */
const LINE_END = 4;

// The values of `#heldFrom`: where the held-back bytes start, as an index into CR, LF, two dashes and the boundary.
const FROM_CR = 0;
const FROM_LF = 1;
/** The line end has been passed on already. */
const FROM_DASHES = 2;

const EMPTY_BODY = "the body is empty; other middleware may have read it already";

const DASH_BYTE = 45;
const BOM = [0xef, 0xbb, 0xbf];
/** Each new template costs a second scan of the window, so one message may try to make only this many. */
const MOST_TEMPLATE_ATTEMPTS = 8;

export class Framer {
  /** Bytes written before the current chunk. */
  offset = 0;
  /** The closing delimiter has come. */
  closed = false;
  readonly #sink: FramerSink;
  readonly #settings: FramerSettings;
  readonly #scanner: Scanner;
  /** Never in a browser. The checks of FOR_BROWSERS beside it let the build drop that code. */
  readonly #onlySplits: boolean;
  /** LF, two dashes and the boundary. The CR before it is looked at separately, so that a missing one is noticed. */
  readonly #needle: Bytes;
  /** Set by the first delimiter. */
  #lineEndSize = 2;
  #region: Region = "preamble";
  #progress = START;
  #matched = 1;
  #heldFrom = FROM_DASHES;
  /** The bytes after the needle, for as long as they may turn out to be content. */
  #suffix = "";
  #blanks = 0;
  /** In a CRLF message, this needle has no CR before it. That is an error if the rest of a delimiter line follows. */
  #lacksCr = false;
  /** Where the current head, content or epilogue began. */
  #regionStart = 0;
  /** From the part's Content-Length: a needle at this offset is a delimiter, whatever follows it. */
  #declaredEnd: number | undefined;
  #outerText: OuterText | undefined;
  #block: PartHeaderParser | undefined;
  #templateAttempts = 0;

  constructor(sink: FramerSink, settings: FramerSettings) {
    const { boundary, limits } = settings;
    if (boundary.length > limits.maxBoundarySize) throw tooLarge(limits, "maxBoundarySize", "the boundary");
    this.#sink = sink;
    this.#settings = settings;
    this.#onlySplits = sink.onRawPart !== undefined;
    this.#needle = needleOf(boundary);
    const withLookalikes = this.#onlySplits || settings.subtype !== "form-data";
    this.#scanner = new Scanner(this.#needle, settings.templates, settings.offersFields, withLookalikes);
    if (!FOR_BROWSERS && this.#onlySplits) this.#beginContent(0);
  }

  write(chunk: Bytes): void {
    // Native searches give 32-bit positions.
    for (; chunk.length > GIB; chunk = chunk.subarray(GIB)) this.write(chunk.subarray(0, GIB));
    const size = chunk.length;
    for (let at = 0; at < size; ) {
      // A handler may have transferred the buffer of the bytes that it was given.
      if (chunk.length < size) checkAttached(chunk);
      if (this.#progress !== NONE) at = this.#step(chunk, at);
      else if (this.#region === "head") at = this.#readHead(chunk, at);
      else if (this.#region !== "epilogue") at = this.#search(chunk, at);
      else {
        this.#deliver(range(chunk, at, size), at);
        at = size;
      }
    }
    this.offset += size;
    this.#scanner.reset();
  }

  /** `field` names the open part, for the error. */
  end(field?: string | null): void {
    if (!FOR_BROWSERS && this.#onlySplits) {
      if (this.#progress === NEEDLE && this.#region === "content") this.#releaseHeld(0);
      return;
    }
    if (this.closed) return;
    if (this.#lacksCr && this.#suffix.startsWith("--")) throw this.#missingCr(0);
    if (this.#settings.limits.allowUnclosed && !this.#lacksCr) {
      const afterBoundary =
        this.#progress >= BLANKS || (this.#progress === NEEDLE && this.#matched === this.#needle.length);
      if (afterBoundary) this.#endPart(0);
      if (afterBoundary || (this.#region === "head" && this.offset === this.#regionStart)) return;
    }
    let cause = `the body ended in ${this.#region === "head" ? "a part's headers" : "a part"}, before its closing delimiter`;
    if (this.offset === 0) cause = EMPTY_BODY;
    else if (this.#region === "preamble") {
      const begun = this.#progress > NONE && this.#matched > 1;
      cause = begun || !this.#outerText ? "the body ended in its first delimiter" : this.#outerText.explain();
    }
    throw new BodyError("truncated", cause, { offset: this.offset, field });
  }

  /** Makes a template of a head that the sink has accepted. `text` is the head as sent. */
  learn(text: string, head: PartHeaders): void {
    if (++this.#templateAttempts <= MOST_TEMPLATE_ATTEMPTS && this.#settings.templates.learn(text, head))
      this.#scanner.reset();
  }

  /** The part that has just begun says that it has `size` bytes. If a needle follows them, the part ends at once. */
  expectSize(size: number): void {
    this.#declaredEnd = this.#regionStart + size + this.#lineEndSize - 1;
  }

  /** Reads more of a possible delimiter, and returns where it stopped. */
  #step(chunk: Bytes, at: number): number {
    const needle = this.#needle;
    if (this.#progress === START) {
      const seen = this.offset + at;
      if (seen < BOM.length && chunk[at] === BOM[seen]) return at + 1;
      if (seen % BOM.length > 0) return this.#releaseHeld(at);
      this.#progress = NEEDLE;
    }
    let matched = this.#matched;
    if (matched < needle.length) {
      for (; matched < needle.length && at < chunk.length && chunk[at] === needle[matched]; at++) matched++;
      this.#matched = matched;
      if (matched === needle.length) this.#afterNeedle(at);
      else if (at < chunk.length) this.#releaseHeld(at);
      return at;
    }
    const byte = chunk[at];
    const progress = this.#progress;
    if (!FOR_BROWSERS && this.#onlySplits) return this.#stepWhileSplitting(byte, at);
    if (byte === LF && progress !== DASH) return this.#endDelimiterLine(at);
    if (byte === DASH_BYTE && progress <= DASH) {
      this.#progress = progress === NEEDLE ? DASH : BLANKS;
      if (progress === DASH && !this.#lacksCr) {
        this.#endPart(at);
        this.closed = true;
      }
    } else if ((byte === CR || isBlank(byte)) && progress !== DASH && progress !== LINE_END) {
      this.#progress = byte === CR ? LINE_END : BLANKS;
      const { limits } = this.#settings;
      if (byte !== CR && ++this.#blanks > limits.maxHeaderSize) {
        throw tooLarge(limits, "maxHeaderSize", "the run of blanks after a delimiter", this.offset + at);
      }
    } else if (this.#lacksCr || (progress <= DASH && this.#region !== "between")) return this.#releaseHeld(at);
    else {
      const cause = `the delimiter for ${quote(this.#settings.boundary)} is followed by other text on its line`;
      throw new BodyError("malformed", cause, { offset: this.offset + at });
    }
    if (this.#lacksCr || this.#progress === DASH) this.#suffix += String.fromCharCode(byte);
    return at + 1;
  }

  /** A whole needle ends at `at`. */
  #afterNeedle(at: number): void {
    const isAtDeclaredEnd = this.offset + at - this.#needle.length === this.#declaredEnd;
    if (this.#onlySplits || (isAtDeclaredEnd && !this.#lacksCr)) this.#endPart(at);
  }

  /** `byte` is the first or the second after a needle. */
  #stepWhileSplitting(byte: number, at: number): number {
    if (this.#progress === NEEDLE && (byte === DASH_BYTE || byte === CR)) {
      this.#progress = byte === CR ? LINE_END : DASH;
      return at + 1;
    }
    this.closed = this.#progress === DASH && byte === DASH_BYTE;
    if (this.closed || (this.#progress === LINE_END && byte === LF)) return this.#endDelimiterLine(at);
    this.#region = "content";
    this.#progress = NONE;
    return at;
  }

  /** The line end before the content may also be the next delimiter's. */
  #beginContent(at: number): void {
    this.#region = "content";
    this.#regionStart = this.offset + at;
    this.#hold(1, FROM_DASHES);
  }

  #hold(matched: number, from: number): void {
    this.#progress = NEEDLE;
    this.#matched = matched;
    this.#heldFrom = from;
  }

  /** The bytes held back were not a delimiter, so pass them on. They need no second search: they hold no further LF. */
  #releaseHeld(at: number): number {
    if (this.#matched >= this.#heldFrom) {
      const held = encodeLatin1(
        `\r\n--${this.#settings.boundary}`.slice(this.#heldFrom, this.#matched + 1) + this.#suffix,
      );
      if (this.#region === "head") this.#block?.write(held, 0);
      else this.#deliver(held, at - held.length);
    }
    this.#forgetHeld();
    return at;
  }

  #forgetHeld(): void {
    this.#progress = NONE;
    this.#suffix = "";
    this.#blanks = 0;
    this.#lacksCr = false;
  }

  /** `at` is on the line's LF. */
  #endDelimiterLine(at: number): number {
    if (this.#lacksCr) throw this.#missingCr(at);
    const lineEndSize = this.#progress === LINE_END ? 2 : 1;
    if (this.#region === "preamble") this.#lineEndSize = lineEndSize;
    else if (!this.closed && lineEndSize !== this.#lineEndSize) {
      throw mixedLineEnds("a delimiter", this.#lineEndSize, this.offset + at);
    }
    this.#endPart(at);
    this.#region = this.closed ? "epilogue" : "head";
    this.#regionStart = this.offset + at + 1;
    this.#forgetHeld();
    return at + 1;
  }

  #missingCr(at: number): BodyError {
    const offset = this.offset + at - this.#suffix.length - this.#needle.length;
    return mixedLineEnds("the line before a delimiter", 2, offset);
  }

  #endPart(at: number): void {
    this.#outerText?.checkForLostPart();
    this.#outerText = undefined;
    if (this.#region === "head") this.#endHead(at);
    if (this.#region === "content") this.#sink.onPartEnd();
    this.#region = "between";
    this.#declaredEnd = undefined;
  }

  /** Delivers preamble or content up to the next possible delimiter. */
  #search(chunk: Bytes, at: number): number {
    const start = this.#scanner.findNeedle(chunk, at);
    const matched = Math.min(this.#needle.length, chunk.length - start);
    let from = FROM_LF;
    if (this.#lineEndSize === 2) {
      if (start > at && chunk[start - 1] === CR) from = FROM_CR;
      // A bare LF is content in any case. It is not held back, since a reader of lines may be waiting for it.
      else if (matched > 0 && this.#region === "content") from = FROM_DASHES;
    }
    const end = start + from - FROM_LF;
    if (end > at) this.#deliver(range(chunk, at, end), at);
    if (from === FROM_DASHES && this.#onlySplits) return end;
    this.#lacksCr = from === FROM_DASHES;
    if (matched > 0 || from === FROM_CR) this.#hold(matched, from);
    if (matched === this.#needle.length) this.#afterNeedle(start + matched);
    return start + matched;
  }

  #deliver(bytes: Bytes, at: number): void {
    if (this.#region === "content") this.#sink.onContent(bytes, this.offset + at);
    else {
      const { boundary, subtype, limits } = this.#settings;
      this.#outerText ??= new OuterText(boundary, subtype, limits, this.#regionStart);
      this.#outerText.add(bytes);
    }
  }

  /** Reads one line of a head; or, where templates fit, a whole head or many whole fields. */
  #readHead(chunk: Bytes, at: number): number {
    const { maxHeaderSize } = this.#settings.limits;
    const offset = this.#regionStart;
    if (this.#lineEndSize === 2 && this.offset + at === offset) {
      const end = this.#scanner.offerFields(chunk, at, maxHeaderSize, this.#sink);
      if (end > at) {
        this.#region = "between";
        this.#hold(this.#needle.length, FROM_CR);
        return end;
      }
      const known = !this.#onlySplits && this.#scanner.knownHead(chunk, at, maxHeaderSize);
      if (known) {
        this.#beginContent(at + known.text.length);
        this.#sink.onKnownHead?.(known, offset);
        return at + known.text.length;
      }
    }
    if (!FOR_BROWSERS && this.#onlySplits) {
      this.#beginContent(at);
      this.#sink.onRawPart?.();
      return at;
    }
    this.#block ??= new PartHeaderParser(maxHeaderSize, this.#lineEndSize, offset);
    if (this.#block.atLineStart && chunk[at] === DASH_BYTE) {
      // An empty part may lack even its blank line.
      this.#hold(1, FROM_DASHES);
      return at;
    }
    const end = chunk.indexOf(LF, at) + 1 || chunk.length;
    this.#block.write(chunk, at, end);
    if (this.#block.done)
      this.#endHead(end, offset < this.offset ? undefined : decodeLatin1(chunk, offset - this.offset, end));
    return end;
  }

  #endHead(at: number, text?: string): void {
    const headers = this.#block?.fields ?? [];
    const offset = this.#regionStart;
    this.#block = undefined;
    this.#region = "content";
    this.#regionStart = this.offset + at;
    // If a delimiter has cut the head short, it is still being read, and the part has no content.
    if (this.#progress === NONE) this.#beginContent(at);
    this.#sink.onHeaders?.(headers, text, offset);
  }
}

function needleOf(boundary: string): Bytes {
  const needle = new Uint8Array(3 + boundary.length);
  needle[0] = LF;
  needle[1] = needle[2] = DASH_BYTE;
  for (let i = 0; i < boundary.length; i++) needle[3 + i] = boundary.charCodeAt(i);
  return needle;
}
