// Drives a node:zlib decompression stream from inside a stage. zlib works on the thread pool, and is given its next
// piece of work only when the last output has been read, so a bomb neither fills memory nor holds the event loop.

import type { Transform } from "node:stream";
import { type Bytes, NO_BYTES, range } from "../../base/bytes.ts";
import { BodyError, type BodyErrorCode } from "../../base/errors.ts";
import { limitError } from "../../base/limits.ts";
import { isPadding } from "../../compression/decompressor.ts";
import { PENDING, type Waiter } from "../../reader/feed.ts";
import type { Input } from "../../reader/input.ts";
import type { Stage } from "../../reader/stage.ts";

type ZlibStream = Transform & { readonly bytesWritten: number };
export type CreateStream = (options: { chunkSize: number; readableHighWaterMark: number }) => ZlibStream;

/** The part of node:zlib that is used. */
export interface Zlib {
  createBrotliDecompress: CreateStream;
  createZstdDecompress?: CreateStream;
}

interface Settings {
  /** The format's name, for messages. */
  name: string;
  maxSize: number;
  lenient: boolean;
}

/** The most bytes in one piece, of input or output. */
const PIECE_SIZE = 65536;

export class ZlibDriver {
  readonly settings: Settings;
  readonly #input: Input;
  readonly #waiter: Waiter;
  #stream: ZlibStream | undefined;
  #outputSize = 0;

  constructor(settings: Settings, input: Input, waiter: Waiter) {
    this.settings = settings;
    this.#input = input;
    this.#waiter = waiter;
  }

  /** The input bytes taken so far. */
  get position(): number {
    return this.#input.position;
  }

  /** Starts a new stream in place of the last. */
  open(create: CreateStream): void {
    this.close();
    const wake = (): void => this.#waiter.wake();
    // With a high-water mark of 1, zlib pauses after every piece of output.
    this.#stream = create({ chunkSize: PIECE_SIZE, readableHighWaterMark: 1 });
    this.#stream.on("readable", wake).on("end", wake).on("error", wake);
  }

  close(): void {
    this.#stream?.destroy();
  }

  /** The next input, or null at its end. It is a copy, as zlib reads it on another thread while the user's code runs. */
  *take(): Stage<Bytes | null> {
    for (let bytes = this.#input.peek(this.#waiter); bytes !== null; bytes = this.#input.peek(this.#waiter)) {
      if (bytes === PENDING) {
        yield PENDING;
        continue;
      }
      const piece = bytes.slice(0, PIECE_SIZE);
      this.#input.consume(piece.length);
      return piece;
    }
    return null;
  }

  /** Yields all that `bytes` decode to, and returns those that zlib did not use. */
  *decode(bytes: Bytes): Stage<Bytes> {
    const stream = this.#stream as ZlibStream;
    const usedBefore = stream.bytesWritten;
    let isWritten = false;
    stream.write(bytes, () => {
      isWritten = true;
      this.#waiter.wake();
    });
    yield* this.#drain(stream, () => isWritten);
    return bytes.subarray(stream.bytesWritten - usedBefore);
  }

  /** Ends zlib's input. zlib reports an error if the Brotli stream is incomplete. */
  *end(): Stage {
    if (this.position === 0) throw this.truncated();
    const stream = (this.#stream as ZlibStream).end();
    yield* this.#drain(stream, () => stream.readableEnded);
  }

  /** Checks `first`, which was just taken, and then the rest of the input: only padding may follow the stream. */
  *skipPadding(first: Bytes): Stage {
    for (let bytes: Bytes | null = first; bytes; bytes = yield* this.take()) {
      const at = bytes.findIndex((byte) => !isPadding(byte, this.settings.lenient));
      if (at >= 0) {
        const offset = this.position - bytes.length + at;
        throw new BodyError("malformed", `other data follows the ${this.settings.name} stream`, { offset });
      }
      yield NO_BYTES;
    }
  }

  truncated(): BodyError {
    const what = this.position > 0 ? "is cut short" : "is empty";
    return new BodyError("truncated", `the ${this.settings.name} stream ${what}`, { offset: this.position });
  }

  *#drain(stream: ZlibStream, isDone: () => boolean): Stage {
    const { maxSize } = this.settings;
    for (;;) {
      const output: Bytes | null = stream.read();
      if (output) {
        const size = Math.min(output.length, maxSize - this.#outputSize);
        this.#outputSize += size;
        // A copy, because zlib goes on writing to the rest of this buffer, which the reader might transfer.
        yield new Uint8Array(range(output, 0, size));
        if (size < output.length) throw limitError("maxSize", `the data decodes to more than ${maxSize} bytes`);
      } else if (stream.errored) throw this.#translate(stream.errored);
      else if (isDone()) return;
      else {
        this.#input.watch(this.#waiter);
        yield PENDING;
      }
    }
  }

  /** node:zlib does not say where in its input a fault is, so these errors have no offset. */
  #translate(cause: NodeJS.ErrnoException): BodyError {
    if (cause.code === "Z_BUF_ERROR") return this.truncated();
    const code: BodyErrorCode = cause.code === "ZSTD_error_checksum_wrong" ? "checksum" : "malformed";
    return new BodyError(code, `invalid ${this.settings.name} data: ${cause.message} (${cause.code})`, { cause });
  }
}
