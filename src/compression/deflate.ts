// Compression as a stage. fflate writes the deflate blocks; the framing and its checksums are ours.
// No other file imports fflate, so a program that does not compress does not bundle it.

// fflate's default entry for Node loads worker_threads. Its browser entry runs everywhere.
import { Deflate, type DeflateOptions as EngineOptions } from "fflate/browser";
import type { Bytes } from "../base/bytes.ts";
import { Gatherer } from "../base/gatherer.ts";
import type { InflateKernel } from "../kernels/inflate/contract.ts";
import { inflateKernel } from "../kernels/inflate/index.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import { giveWay, isAnyoneGivingWay } from "../reader/event-loop.ts";
import { PENDING, type Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { awaited, type Stage, stageFeed } from "../reader/stage.ts";
import { choiceOption, type Format } from "./options.ts";

export interface DeflateOptions {
  /** `"gzip"` by default. */
  format?: Format;
  /** From 0, which only stores, to 9, the smallest and slowest. 6 by default. */
  level?: number;
}

type Level = NonNullable<EngineOptions["level"]>;

/** How long input may be held back while the source is waited for. Flushing at every wait would spoil the ratio. */
const FLUSH_DELAY_MS = 50;
/** Data with few distinct bytes is very slow to compress, so a step looks at the clock after each piece. */
const PIECE_SIZE = 16384;
const LARGEST_STEP = 131072;
const LONGEST_STEP_MS = 20;
/** A hash table of 128 KiB. fflate's default for a stream is 2 MiB. */
const MEMORY_LEVEL = 4;
/** A gzip header with no file name, no modification time, and 255 for an unknown operating system. */
const GZIP_HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];

function levelOption(value: unknown = 6): Level {
  if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= 9) return value as Level;
  const ErrorClass = typeof value === "number" ? RangeError : TypeError;
  throw new ErrorClass(`level must be a whole number from 0 to 9, not ${String(value)}`);
}

/** The first byte says deflate with a 32 KiB window. The second holds a hint of the level, and the check bits. */
function zlibHeader(level: Level): number[] {
  return [0x78, level < 2 ? 0x01 : level < 6 ? 0x5e : level === 6 ? 0x9c : 0xda];
}

/** Writes one stream into `output`. */
class Compressor {
  readonly output = new Gatherer();
  readonly #kernel: InflateKernel;
  readonly #format: Format;
  readonly #engine: Deflate;
  #checksum: number;
  #size = 0;

  constructor(kernel: InflateKernel, format: Format, level: Level) {
    this.#kernel = kernel;
    this.#format = format;
    this.#checksum = format === "zlib" ? 1 : 0;
    this.#engine = new Deflate({ level, mem: MEMORY_LEVEL }, (bytes) => this.output.push(bytes));
    if (format !== "raw") this.output.push(Uint8Array.from(format === "gzip" ? GZIP_HEADER : zlibHeader(level)));
  }

  /** Takes at most PIECE_SIZE bytes. */
  write(piece: Bytes): void {
    if (this.#format !== "raw") {
      const { bytes, input, crc32, adler32 } = this.#kernel;
      bytes.set(piece, input);
      this.#checksum = (this.#format === "gzip" ? crc32 : adler32)(this.#checksum, input, input + piece.length);
    }
    this.#size = (this.#size + piece.length) | 0;
    this.#engine.push(piece);
  }

  /** Makes all input so far decodable from the output so far. */
  flush(): void {
    this.#engine.flush(true);
  }

  end(): void {
    this.#engine.push(new Uint8Array(0), true);
    if (this.#format === "raw") return;
    const isGzip = this.#format === "gzip";
    const trailer = new DataView(new ArrayBuffer(isGzip ? 8 : 4));
    trailer.setInt32(0, this.#checksum, isGzip);
    if (isGzip) trailer.setInt32(4, this.#size, true);
    this.output.push(new Uint8Array(trailer.buffer));
  }
}

/** Runs while the compressor holds input back, and wakes the stage when a flush is due. */
class FlushTimer {
  isDue = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  start(waiter: Waiter): void {
    this.#timer ??= setTimeout(() => {
      this.isDue = true;
      waiter.wake();
    }, FLUSH_DELAY_MS);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.isDue = false;
  }
}

/**
 * Compresses the start of `chunk`, and returns how many bytes it took. Where a step ends does not change the output.
 */
function compressStep(compressor: Compressor, chunk: Bytes): number {
  const size = Math.min(chunk.length, LARGEST_STEP);
  const deadline = Date.now() + LONGEST_STEP_MS;
  let at = 0;
  do {
    compressor.write(chunk.subarray(at, at + PIECE_SIZE));
    at += PIECE_SIZE;
  } while (at < size && Date.now() < deadline);
  return Math.min(at, size);
}

function* deflateStage(compressor: Compressor, timer: FlushTimer, input: Input, waiter: Waiter): Stage {
  timer.stop();
  for (;;) {
    let chunk = input.peek(waiter);
    if (chunk === PENDING && timer.isDue && isAnyoneGivingWay()) {
      // The source may have data and only be giving way to the event loop. Wait for it, or the flush would make the
      // output depend on timing.
      yield* awaited(giveWay(), waiter, input);
      chunk = input.peek(waiter);
    }
    if (chunk === null) break;
    if (chunk) {
      timer.start(waiter);
      input.consume(compressStep(compressor, chunk));
    } else if (timer.isDue) {
      timer.stop();
      compressor.flush();
    } else {
      yield PENDING;
      continue;
    }
    yield compressor.output.take();
  }
  timer.stop();
  compressor.end();
  yield compressor.output.take();
}

/** Compresses as it is read. When the source pauses, what has come so far is flushed within 50 ms. */
export function deflate(source: ByteSource, options?: DeflateOptions & ReadOptions): ByteReader {
  const format = choiceOption<Format>("format", options?.format, ["gzip", "zlib", "raw"]);
  const level = levelOption(options?.level);
  const kernel = inflateKernel();
  const input = new Input(source, options);
  const timer = new FlushTimer();
  const release = (reason: unknown): void | Promise<void> => {
    timer.stop();
    return input.release(reason);
  };
  const start = (waiter: Waiter): Stage => deflateStage(new Compressor(kernel, format, level), timer, input, waiter);
  return stageReader(stageFeed(start, { release, restart: () => input.restart() }, true), options);
}
