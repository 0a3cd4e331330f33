// gzip (RFC 1952) and zlib (RFC 1950) framing around the inflate kernel, with the size limit and all the error
// messages. No I/O. Input may split anywhere. After a failure, every later call throws that same error.
//
// Each step copies some input into the kernel and reads it there. A field, block header or symbol that is cut off
// is carried over, and read again from its start once more input has come.

import { type Bytes, CR, LF, NO_BYTES, range } from "../base/bytes.ts";
import { BodyError, type BodyErrorCode } from "../base/errors.ts";
import { limitError } from "../base/limits.ts";
import {
  BAD_BLOCK_TYPE,
  CONTINUE,
  DONE,
  HISTORY_SIZE,
  type InflateKernel,
  NEEDS_INPUT,
  OUT,
  OUTPUT_FULL,
  POSITION,
  STEP_SIZE,
} from "../kernels/inflate/contract.ts";
import type { InflateSettings } from "./options.ts";
import { WorkspaceOwner } from "./workspace-owner.ts";

/** A step copies in the input that its output is expected to need, and this many bytes more. */
const SPARE_INPUT = 1024;
/** A step reads at most one block or framing field for each this many bytes that it may put out. */
const BYTES_PER_READ = 64;

// What comes next in the input. The optional fields of a gzip header are numbered by their flags.
const HEADER_CRC = 2;
const EXTRA_SIZE = 4;
const NAME = 8;
const COMMENT = 16;
const START = 32;
const EXTRA = 33;
const BLOCKS = 34;
const CHECKSUM = 35;
const SIZE = 36;
const AFTER_STREAM = 37;
const PADDING = 38;
const OPTIONAL_FIELDS = [EXTRA_SIZE, NAME, COMMENT, HEADER_CRC];

export const GZIP_ID1 = 0x1f;
const GZIP_ID2 = 0x8b;
const GZIP_HEADER_SIZE = 10;
const GZIP_RESERVED_FLAGS = 0xe0;
const ZLIB_HAS_DICTIONARY = 0x20;
const DEFLATE_METHOD = 8;

/** The message for each of the kernel's error statuses, from BAD_BLOCK_TYPE on. */
const KERNEL_FAULTS = [
  "a block has the reserved type 3",
  "a stored block's length does not match its complement",
  "a block's list of code lengths is invalid",
  "a block's Huffman code is over-subscribed, incomplete or without an end",
  "a code stands for no symbol",
  "a match starts before the start of the data",
];

function isZlibHeader(first: number, second: number): boolean {
  return (first & 0x8f) === DEFLATE_METHOD && ((first << 8) | second) % 31 === 0;
}

/** Whether `byte` may follow a compressed stream. */
export function isPadding(byte: number, lenient: boolean | undefined): boolean {
  return byte === 0 || (lenient === true && (byte === CR || byte === LF));
}

export class Decompressor {
  /**
   * The bytes of its chunk that the last step used. Once a whole chunk is used, all of its output has been returned.
   */
  consumed = 0;
  readonly #settings: InflateSettings;
  readonly #kernel: InflateKernel;
  readonly #workspace: WorkspaceOwner;
  #format: InflateSettings["format"];
  #expected = START;
  #error: unknown;
  #inputSize = 0;
  #outputSize = 0;
  /** The start of a field or symbol that the last chunk cut off. The next step reads it again. */
  #carry = NO_BYTES;
  /** How many bits of the next input byte are decoded already. */
  #bitsRead = 0;
  /** Input bytes per output byte in the last step. Predicts how much input the next step needs. */
  #ratio = 1;

  /** The running checksum: of the gzip header while that is read, then of the stream's output. */
  #checksum = 0;
  #streamSize = 0;
  /** The flags of the gzip header's optional fields that are still to be read. */
  #fieldsLeft = 0;
  #extraLeft = 0;

  // Addresses in the kernel, valid during a step.
  #at = 0;
  #inputEnd = 0;
  #outStart = 0;
  /** Turns an address into an offset in the whole input. */
  #offsetShift = 0;

  constructor(kernel: InflateKernel, settings: InflateSettings) {
    this.#kernel = kernel;
    this.#workspace = new WorkspaceOwner(kernel);
    this.#settings = settings;
    this.#format = settings.format;
  }

  /** The input so far is a whole stream. */
  get complete(): boolean {
    return this.#expected >= AFTER_STREAM && !this.#error;
  }

  /** No more input will be consumed. */
  get stopped(): boolean {
    return this.#settings.leavesTrailing && this.complete;
  }

  check(): void {
    if (this.#error) throw this.#error;
  }

  /**
   * Decodes from the start of `chunk`. The result is a view of the kernel's memory: copy it before anything else
   * runs. A fault that follows some output is thrown by the next call.
   */
  step(chunk: Bytes, maxOutput: number): Bytes {
    this.check();
    const { bytes, state, input } = this.#kernel;
    const staged = Math.min(chunk.length, STEP_SIZE, Math.ceil(1.25 * this.#ratio * maxOutput) + SPARE_INPUT);
    const chunkStart = input + this.#carry.length;
    this.#workspace.acquire(maxOutput);
    bytes.set(this.#carry, input);
    bytes.set(range(chunk, 0, staged), chunkStart);
    this.#at = input;
    this.#inputEnd = chunkStart + staged;
    this.#offsetShift = this.#inputSize - chunkStart;
    this.#outStart = state[OUT];

    let status = CONTINUE;
    try {
      // Tiny blocks and members are slow for their size, so their number in a step is bounded too.
      let readsLeft = Math.max(maxOutput, STEP_SIZE) / BYTES_PER_READ;
      while (status === CONTINUE && (readsLeft-- > 0 || this.#at === this.#inputEnd)) {
        status = this.#expected === BLOCKS ? this.#readBlocks(maxOutput) : this.#readFraming();
      }
    } catch (error) {
      this.#error = error;
      this.#workspace.finish();
    }

    const usedEnd = status === NEEDS_INPUT ? this.#inputEnd : Math.max(this.#at, chunkStart);
    this.#carry = usedEnd > this.#at ? bytes.slice(this.#at, usedEnd) : NO_BYTES;
    this.consumed = usedEnd - chunkStart;
    this.#inputSize += this.consumed;
    const output = bytes.subarray(this.#outStart, state[OUT]);
    if (output.length === 0) this.check();
    this.#ratio = output.length > 0 ? this.consumed / output.length : 1;
    return output;
  }

  /** The input has ended. */
  end(): void {
    this.check();
    const offset = this.#inputSize;
    if (this.complete || (offset === 0 && this.#settings.isContentCoding)) return;
    const place = this.#expected < BLOCKS ? "header" : this.#expected > BLOCKS ? "trailer" : "data";
    const message =
      offset > 0 ? this.#explain(`the compressed stream ends inside its ${place}`) : "the compressed stream is empty";
    this.#error = new BodyError("truncated", message, { offset });
    this.#workspace.finish();
    this.check();
  }

  #readBlocks(maxOutput: number): number {
    const kernel = this.#kernel;
    const { state } = kernel;
    const { maxSize, isContentCoding } = this.#settings;
    const start = state[OUT];
    state[POSITION] = (this.#at << 3) | this.#bitsRead;
    const outEnd = Math.min(this.#outStart + maxOutput, start + maxSize - this.#outputSize);
    const status = kernel.inflate(this.#inputEnd, outEnd);
    const position = status === DONE ? (state[POSITION] + 7) & ~7 : state[POSITION];
    this.#at = position >> 3;
    this.#bitsRead = position & 7;

    const end = state[OUT];
    if (this.#format === "gzip") this.#checksum = kernel.crc32(this.#checksum, start, end);
    else if (this.#format === "zlib") this.#checksum = kernel.adler32(this.#checksum, start, end);
    this.#streamSize = (this.#streamSize + end - start) | 0;
    this.#outputSize += end - start;

    if (status >= BAD_BLOCK_TYPE) throw this.#fault(`invalid deflate data: ${KERNEL_FAULTS[status - BAD_BLOCK_TYPE]}`);
    if (status === OUTPUT_FULL && this.#outputSize === maxSize) {
      const offset = this.#at + this.#offsetShift;
      throw limitError(
        isContentCoding ? "maxDecodedSize" : "maxSize",
        `the data inflates to more than ${maxSize} bytes`,
        { offset },
      );
    }
    if (status !== DONE) return status;
    this.#workspace.finish();
    return this.#advance(0, this.#format === "raw" ? AFTER_STREAM : CHECKSUM);
  }

  #readFraming(): number {
    const { bytes } = this.#kernel;
    const at = this.#at;
    const available = this.#inputEnd - at;
    if (this.stopped) return DONE;
    if (available === 0) return NEEDS_INPUT;
    const twoBytes = bytes[at] | (bytes[at + 1] << 8);

    switch (this.#expected) {
      case START:
        return this.#readStart(available);
      case EXTRA_SIZE:
        if (available < 2) return NEEDS_INPUT;
        this.#extraLeft = twoBytes;
        this.#expected = EXTRA;
        return this.#passHeader(2, false);
      case EXTRA: {
        const size = Math.min(available, this.#extraLeft);
        this.#extraLeft -= size;
        return this.#passHeader(size, this.#extraLeft === 0);
      }
      case NAME:
      case COMMENT: {
        let size = 1;
        while (size < available && bytes[at + size - 1] !== 0) size++;
        return this.#passHeader(size, bytes[at + size - 1] === 0);
      }
      case HEADER_CRC:
        if (available < 2) return NEEDS_INPUT;
        if (twoBytes !== (this.#checksum & 0xffff)) throw this.#fault("the gzip header fails its CRC", "checksum");
        return this.#passHeader(2, true);
      case CHECKSUM: {
        const isGzip = this.#format === "gzip";
        if (available < 4) return NEEDS_INPUT;
        if (this.#wordAt(at, isGzip) === this.#checksum) return this.#advance(4, isGzip ? SIZE : AFTER_STREAM);
        throw this.#fault(`the inflated data fails its ${isGzip ? "CRC-32" : "Adler-32"}`, "checksum");
      }
      case SIZE:
        if (available < 4) return NEEDS_INPUT;
        if (this.#wordAt(at, true) === this.#streamSize) return this.#advance(4, AFTER_STREAM);
        throw this.#fault("the inflated data is not of the size that the gzip trailer states", "checksum");
      case AFTER_STREAM:
        return this.#advance(0, this.#format === "gzip" && bytes[at] === GZIP_ID1 ? START : PADDING);
      default: {
        const { lenient, isContentCoding } = this.#settings;
        let size = 0;
        while (size < available && isPadding(bytes[at + size], lenient)) size++;
        this.#at += size;
        if (size === available) return NEEDS_INPUT;
        const hint = isContentCoding ? "" : '; trailing: "leave" stops before it';
        throw this.#fault(`other data follows the compressed stream${hint}`);
      }
    }
  }

  #readStart(available: number): number {
    const { bytes } = this.#kernel;
    const at = this.#at;
    if (this.#format === "raw") return this.#beginBlocks(0, this.#settings.dictionary);
    if (available < 2) return NEEDS_INPUT;
    const isGzip = bytes[at] === GZIP_ID1 && bytes[at + 1] === GZIP_ID2;
    const isZlib = isZlibHeader(bytes[at], bytes[at + 1]);
    if (this.#format === "auto") {
      this.#format = isGzip ? "gzip" : isZlib ? "zlib" : "raw";
      return CONTINUE;
    }
    if (!(this.#format === "gzip" ? isGzip : isZlib)) throw this.#fault(`expected a ${this.#format} header`);
    if (isZlib) return bytes[at + 1] & ZLIB_HAS_DICTIONARY ? this.#readDictionaryId(available) : this.#beginBlocks(2);

    if (available < 4) return NEEDS_INPUT;
    this.#fieldsLeft = bytes[at + 3];
    if (bytes[at + 2] !== DEFLATE_METHOD) throw this.#fault("the gzip header names an unknown compression method");
    if (this.#fieldsLeft & GZIP_RESERVED_FLAGS) throw this.#fault("the gzip header sets a reserved flag");
    if (available < GZIP_HEADER_SIZE) return NEEDS_INPUT;
    this.#checksum = 0;
    return this.#passHeader(GZIP_HEADER_SIZE, true);
  }

  #readDictionaryId(available: number): number {
    const { bytes, output, adler32 } = this.#kernel;
    const { dictionary } = this.#settings;
    if (available < 6) return NEEDS_INPUT;
    if (!dictionary) throw this.#fault("the zlib stream needs a dictionary, and none was given");
    let id = 1;
    for (let at = 0; at < dictionary.length; at += STEP_SIZE) {
      const piece = dictionary.subarray(at, at + STEP_SIZE);
      bytes.set(piece, output);
      id = adler32(id, output, output + piece.length);
    }
    if (id !== this.#wordAt(this.#at + 2, false)) throw this.#fault("the zlib stream needs a different dictionary");
    return this.#beginBlocks(6, dictionary);
  }

  /** Skips `size` bytes of a gzip header. If they end a field, expects the next field that the flags announce. */
  #passHeader(size: number, endsField: boolean): number {
    const fields = this.#fieldsLeft;
    if (fields & HEADER_CRC) this.#checksum = this.#kernel.crc32(this.#checksum, this.#at, this.#at + size);
    if (!endsField) return this.#advance(size, this.#expected);
    this.#fieldsLeft &= ~(this.#expected === EXTRA ? EXTRA_SIZE : this.#expected);
    const next = OPTIONAL_FIELDS.find((field) => this.#fieldsLeft & field);
    return next ? this.#advance(size, next) : this.#beginBlocks(size);
  }

  #beginBlocks(headerSize: number, dictionary = NO_BYTES): number {
    const { bytes, state, output } = this.#kernel;
    const historySize = Math.min(dictionary.length, HISTORY_SIZE);
    if (historySize > 0) {
      // Only the first stream has a dictionary, so there is no output yet for it to displace.
      bytes.set(dictionary.subarray(-historySize), output);
      this.#outStart = state[OUT] = output + historySize;
    }
    this.#workspace.begin(historySize);
    this.#checksum = this.#format === "zlib" ? 1 : 0;
    this.#streamSize = 0;
    return this.#advance(headerSize, BLOCKS);
  }

  #advance(size: number, expected: number): number {
    this.#at += size;
    this.#expected = expected;
    return CONTINUE;
  }

  #wordAt(at: number, littleEndian: boolean): number {
    let word = 0;
    for (let i = 0; i < 4; i++) word = (word << 8) | this.#kernel.bytes[at + (littleEndian ? 3 - i : i)];
    return word;
  }

  #fault(message: string, code: BodyErrorCode = "malformed"): BodyError {
    return new BodyError(code, this.#explain(message), { offset: this.#at + this.#offsetShift });
  }

  /** If "auto" fell back to raw deflate, the likelier cause of a fault is data that is not compressed at all. */
  #explain(message: string): string {
    const isGuess = this.#settings.format === "auto" && this.#format !== "gzip" && this.#format !== "zlib";
    return isGuess ? `the data has no gzip or zlib header, and is not raw deflate: ${message}` : message;
  }
}
