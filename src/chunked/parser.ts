// Chunked decoding, RFC 9112 §7.1. No I/O. Input may split anywhere.
// After a failure, `throwIfFailed` and `end` throw that same error, and `next` must not be called.
//
//   chunk = 1*HEXDIG *blank [ ";" extensions ] CRLF data CRLF        a size of 0 has trailers in place of data

import { type Bytes, CR, hexValue, LF, NO_BYTES, range, SPACE, TAB } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { flagOption, KIB, limitError, limitOption } from "../base/limits.ts";
import { bareLfError } from "../headers/block-parser.ts";
import { isBlank, trimBlanks } from "../headers/fields.ts";
import { HttpBlockParser, type Leniency } from "../headers/http-block-parser.ts";
import { chunkKernel } from "../kernels/chunks/index.ts";
import { inCallerContext } from "../reader/async-context.ts";
import { Trailers } from "./trailers.ts";

export interface ChunkedOptions {
  /** Accepts a bare LF as a line end. Parsers that differ on this let requests be smuggled. */
  lenient?: boolean;
  /** Called for each extension, before its chunk's data is delivered. `value` is null if there is none. */
  onExtension?(name: string, value: string | null, chunkSize: number): void;
  /** The bytes of one chunk-size line, and of all trailers, line ends included. 16 KiB by default. */
  maxHeaderSize?: number;
  /**
   * Limits the bytes spent on long chunk-size lines, beyond an allowance that grows with the data. 64 KiB by default,
   * or `maxHeaderSize` if more.
   */
  maxChunkOverhead?: number;
}

// Where the parser is. The first four are within a chunk-size line.
const SIZE = 0;
const BLANKS = 1;
const EXTENSIONS = 2;
const SIZE_LF = 3;
const DATA = 4;
const DATA_CR = 5;
const DATA_LF = 6;
const TRAILERS = 7;

const ZERO = 48;
const SEMICOLON = 59;
const DELETE = 127;
const EXTENSION = /;([^;="]*)(?:=[ \t]*(?:"([^"\\]*(?:\\.[^"\\]*)*)"[ \t]*|([^;"]*)))?/y;

/** `maxChunkOverhead` counts the bytes of each size line beyond this length, less an allowance for each data byte. */
const FREE_LINE_SIZE = 32;
const OVERHEAD_PER_DATA_BYTE = 4;

/** CRLF, six digits, CRLF. */
const LONGEST_SEPARATOR = 10;
/** From this size on, a read for each chunk costs less than copying chunks together into fresh memory. */
const LARGE_CHUNK_SIZE = 1000;
/** Small chunks are joined only if more than this many bytes of input follow the current one. */
const LEAST_INPUT_TO_JOIN = 16;
/** Where input starts in the kernel's window. Output starts at 0. */
const WINDOW_GAP = 64;
const FIRST_COPY_SIZE = 1024;
const LARGEST_JOIN = 65536;

export class ChunkParser {
  readonly trailers: Trailers;
  done = false;
  /** How many bytes of the current input have been read. */
  used = 0;
  #bytes = NO_BYTES;
  /** The buffer and offset of `#bytes`. The Uint8Array constructor makes a view from them faster than `subarray` does. */
  #buffer = NO_BYTES.buffer;
  #byteOffset = 0;
  readonly #kernel = chunkKernel();
  readonly #leniency: Leniency;
  readonly #onExtension: ChunkedOptions["onExtension"];
  readonly #maxHeaderSize: number;
  readonly #maxOverhead: number;
  /** The fast paths do not check `maxHeaderSize`, so they are off if a size line that they accept could exceed it. */
  readonly #allowsFastPaths: boolean;
  #state = SIZE;
  /** The offset, in the stage's input, of the next byte to read. */
  #offset: number;
  /** In a size line, the value of the digits so far. In a chunk's data, the bytes still to come. */
  #remaining = 0;
  #isSmall = false;
  #lineSize = 0;
  #extensions = "";
  #overhead = 0;
  #trailerParser: HttpBlockParser | undefined;
  #failure: { error: unknown } | undefined;

  /**
   * The last three parameters are for the body of an HTTP message: where it starts, the trailers to fill, and the
   * head's leniency.
   */
  constructor(options: ChunkedOptions | undefined, offset = 0, trailers = new Trailers(), leniency?: Leniency) {
    this.#leniency = leniency ?? (flagOption("lenient", options?.lenient) ? "line-ends" : "none");
    const onExtension = options?.onExtension;
    if (onExtension !== undefined && typeof onExtension !== "function") {
      throw new TypeError("onExtension must be a function");
    }
    this.#onExtension = inCallerContext(onExtension);
    this.#maxHeaderSize = limitOption("maxHeaderSize", options?.maxHeaderSize, 16 * KIB);
    this.#allowsFastPaths = this.#maxHeaderSize >= LONGEST_SEPARATOR;
    const overhead = Math.max(64 * KIB, this.#maxHeaderSize);
    this.#maxOverhead = limitOption("maxChunkOverhead", options?.maxChunkOverhead, overhead);
    this.#offset = offset;
    this.trailers = trailers;
  }

  get hasInput(): boolean {
    return this.used < this.#bytes.length && !this.done;
  }

  /** Sets the bytes that `next` reads, in place of any that were left. */
  setInput(bytes: Bytes): void {
    this.#bytes = bytes;
    this.#buffer = bytes.buffer;
    this.#byteOffset = bytes.byteOffset;
    this.used = 0;
  }

  /** Reads to the end of the next piece of data, and returns it. Empty if the bytes or the body end first. */
  next(): Bytes {
    const bytes = this.#bytes;
    const start = this.used;
    try {
      const base = this.#offset - start;
      let at = this.#state === DATA_CR ? this.#skipUsualSeparator(bytes, start) : start;
      for (; at < bytes.length && this.#state !== DATA && this.#state !== TRAILERS; at++) {
        this.#takeFraming(bytes[at], base + at);
      }
      this.used = at;
      let data = NO_BYTES;
      if (this.#state === TRAILERS) this.#takeTrailers(bytes, at, base + at);
      else if (at < bytes.length) data = this.#takeData(bytes, at);
      this.#offset = base + this.used;
      return data;
    } catch (error) {
      throw this.fail(error);
    }
  }

  /** The input has ended. */
  end(): void {
    this.throwIfFailed();
    if (this.done) return;
    let where = "before its last chunk";
    if (this.#state === DATA) where = `${this.#remaining} bytes before the end of a chunk`;
    if (this.#state === TRAILERS) where = "before its final blank line";
    throw this.fail(new BodyError("truncated", `the chunked body ended ${where}`, { offset: this.#offset }));
  }

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Returns `error`, to be thrown. */
  fail(error: unknown): unknown {
    this.#failure ??= { error };
    return error;
  }

  /** Fast path for "CRLF, a few digits, CRLF". For anything else it returns `start`, and `#takeFraming` reads it. */
  #skipUsualSeparator(bytes: Bytes, start: number): number {
    if (bytes.length - start < LONGEST_SEPARATOR || bytes[start] !== CR || bytes[start + 1] !== LF) return start;
    let size = 0;
    let at = start + 2;
    for (let digit = hexValue(bytes[at]); digit >= 0 && at < start + LONGEST_SEPARATOR - 2; ) {
      size = (size << 4) | digit;
      digit = hexValue(bytes[++at]);
    }
    if (size === 0 || bytes[at] !== CR || bytes[at + 1] !== LF || !this.#allowsFastPaths) return start;
    this.#beginData(size);
    return at + 2;
  }

  #beginData(size: number): void {
    this.#remaining = size;
    this.#isSmall = size < LARGE_CHUNK_SIZE && this.#allowsFastPaths;
    this.#state = DATA;
  }

  #takeFraming(byte: number, offset: number): void {
    const state = this.#state;
    if (state <= SIZE_LF && ++this.#lineSize > this.#maxHeaderSize) {
      throw limitError("maxHeaderSize", `a chunk-size line is longer than ${this.#maxHeaderSize} bytes`, { offset });
    }
    if (state === SIZE) {
      const digit = hexValue(byte);
      if (digit >= 0) {
        this.#remaining = this.#remaining * 16 + digit;
        if (this.#remaining <= Number.MAX_SAFE_INTEGER) return;
        throw new BodyError("malformed", "a chunk size is above 2^53 - 1", { offset });
      }
      if (this.#lineSize === 1) throw unexpected(byte, "where a chunk size should begin", offset);
    }
    const afterCr = state === SIZE_LF || state === DATA_LF;
    if (byte === LF) {
      if (!afterCr && this.#leniency === "none") throw bareLfError(offset);
      if (state <= SIZE_LF) this.#endSizeLine(offset);
      else this.#state = SIZE;
    } else if (afterCr) throw unexpected(byte, "after a CR, where LF should be", offset);
    else if (byte === CR) this.#state = state === DATA_CR ? DATA_LF : SIZE_LF;
    else if (state === DATA_CR) throw unexpected(byte, "after a chunk's data, where CRLF should be", offset);
    else if (state === EXTENSIONS ? byte === TAB || (byte >= SPACE && byte !== DELETE) : byte === SEMICOLON) {
      this.#state = EXTENSIONS;
      this.#extensions += String.fromCharCode(byte);
    } else if (isBlank(byte)) this.#state = BLANKS;
    else throw unexpected(byte, "in a chunk-size line", offset);
  }

  #endSizeLine(offset: number): void {
    if (this.#lineSize > FREE_LINE_SIZE) {
      this.#overhead += this.#lineSize - FREE_LINE_SIZE;
      if (this.#overhead - this.#remaining * OVERHEAD_PER_DATA_BYTE > this.#maxOverhead) {
        const what = `chunk extensions outweigh the data by more than ${this.#maxOverhead} bytes`;
        throw limitError("maxChunkOverhead", what, { offset });
      }
    }
    if (this.#extensions !== "") this.#takeExtensions(offset);
    this.#lineSize = 0;
    if (this.#remaining > 0) this.#beginData(this.#remaining);
    else this.#state = TRAILERS;
  }

  /** Refuses an unclosed quote even without `onExtension`: another parser might read on past the line end. */
  #takeExtensions(offset: number): void {
    const text = this.#extensions;
    this.#extensions = "";
    for (let at = 0; at < text.length; ) {
      EXTENSION.lastIndex = at;
      const match = EXTENSION.exec(text);
      if (!match) throw new BodyError("malformed", `the chunk extension ${quote(text)} has a stray quote`, { offset });
      at = EXTENSION.lastIndex;
      if (!this.#onExtension) continue;
      const name = trimBlanks(match[1]);
      const value = match[2]?.replace(/\\(.)/g, "$1") ?? (match[3] === undefined ? null : trimBlanks(match[3]));
      if (name !== "") this.#onExtension(name, value, this.#remaining);
    }
  }

  #takeData(bytes: Bytes, start: number): Bytes {
    let data: Bytes;
    if (this.#isSmall && hasMoreToJoin(bytes, start + this.#remaining)) data = this.#joinSmallChunks(bytes, start);
    else {
      this.used = Math.min(bytes.length, start + this.#remaining);
      const size = this.used - start;
      data = size === bytes.length ? bytes : new Uint8Array(this.#buffer, this.#byteOffset + start, size);
      this.#remaining -= data.length;
    }
    this.#overhead -= data.length * OVERHEAD_PER_DATA_BYTE;
    if (this.#remaining === 0) this.#state = DATA_CR;
    return data;
  }

  /** The rest of this chunk and the small ones after it, in one piece. */
  #joinSmallChunks(bytes: Bytes, start: number): Bytes {
    const { window, cursor, join } = this.#kernel;
    const available = Math.min(bytes.length - start, LARGEST_JOIN);
    cursor[0] = WINDOW_GAP;
    cursor[1] = 0;
    cursor[2] = this.#remaining;
    // Copy in growing steps, so that a few small chunks before a large one do not cost a copy of the whole window.
    let copied = 0;
    do {
      const end = Math.min(available, Math.max(FIRST_COPY_SIZE, copied * 8));
      window.set(range(bytes, start + copied, start + end), WINDOW_GAP + copied);
      copied = end;
    } while (join(WINDOW_GAP + copied, LARGE_CHUNK_SIZE) && copied < available);
    const size = cursor[1];
    const isAlone = size === this.#remaining;
    this.used = start + cursor[0] - WINDOW_GAP;
    this.#remaining = cursor[2];
    // Unlike `slice`, the constructor does not first fill the copy with zeros.
    return isAlone ? bytes.subarray(start, start + size) : new Uint8Array(window.subarray(0, size));
  }

  #takeTrailers(bytes: Bytes, start: number, offset: number): void {
    // Fast path for the usual case, no trailers at all.
    if (!this.#trailerParser && this.#allowsFastPaths && bytes[start] === CR && bytes[start + 1] === LF) {
      this.used = start + 2;
      this.done = true;
      return;
    }
    this.#trailerParser ??= new HttpBlockParser("the trailer section", this.#maxHeaderSize, this.#leniency, offset);
    this.used = this.#trailerParser.write(bytes, start);
    this.done = this.#trailerParser.done;
    if (this.done) this.trailers.fill(this.#trailerParser.fields);
  }
}

/** Whether enough input follows the chunk whose data ends at `end`, and it does not begin with the last chunk. */
function hasMoreToJoin(bytes: Bytes, end: number): boolean {
  return bytes.length - end > LEAST_INPUT_TO_JOIN && !(bytes[end + 2] === ZERO && bytes[end + 3] === CR);
}

function unexpected(byte: number, where: string, offset: number): BodyError {
  return new BodyError("malformed", `the chunked body has ${quote(String.fromCharCode(byte))} ${where}`, { offset });
}
