// Inflate as a pair of web streams. A TransformStream would not do: it takes all of a chunk's output at once,
// however large, and drops what is queued when it fails.

import { asBytes, type Bytes } from "../base/bytes.ts";
import { STEP_SIZE } from "../kernels/inflate/contract.ts";
import { giveWay, isOverdue } from "../reader/event-loop.ts";
import { ignore } from "../reader/feed.ts";
import { bytesOf } from "../reader/sources/index.ts";
import { Inflater } from "./inflater.ts";
import type { Format, InflateOptions } from "./options.ts";

/** As with DecompressionStream, a short stream can be written and closed before anything reads. */
const QUEUE_SIZE = STEP_SIZE;
/** The memory of an array object, counted with its bytes so that many tiny pieces fill the queue too. */
const PIECE_OVERHEAD = 256;
const FORMAT_BY_WEB_NAME: Record<string, Format> = { deflate: "zlib", "deflate-raw": "raw" };

/** For `pipeThrough`, where a DecompressionStream would go. It also takes that class's format names. */
export class InflateStream {
  readonly readable: ReadableStream<Uint8Array<ArrayBuffer>>;
  readonly writable: WritableStream<ArrayBufferView | ArrayBuffer>;
  readonly #inflater: Inflater;
  #output!: ReadableStreamDefaultController<Bytes>;
  #input!: WritableStreamDefaultController;
  #failure: { error: unknown } | undefined;
  /** Resumes the write that is waiting for room in the queue. */
  #resume: () => void = ignore;

  constructor(options?: InflateOptions | "gzip" | "deflate" | "deflate-raw") {
    this.#inflater = new Inflater(
      typeof options === "string" ? { format: FORMAT_BY_WEB_NAME[options] ?? (options as Format) } : options,
    );
    this.readable = new ReadableStream<Bytes>(
      {
        start: (controller) => {
          this.#output = controller;
        },
        pull: () => this.#proceed(),
        cancel: (reason) => {
          this.#input.error(reason);
          this.#fail(reason);
        },
      },
      { highWaterMark: QUEUE_SIZE, size: (piece) => piece.length + PIECE_OVERHEAD },
    );
    this.writable = new WritableStream({
      start: (controller) => {
        this.#input = controller;
        // `abort` below waits for the write under way, which may itself be waiting for the reader.
        controller.signal?.addEventListener("abort", () => this.#fail(controller.signal.reason));
      },
      write: (chunk) => this.#failOnError(this.#write(chunk)),
      close: () => this.#failOnError(this.#close()),
      abort: (reason) => this.#fail(reason),
    });
  }

  async #write(chunk: unknown): Promise<void> {
    let rest = (typeof chunk === "object" && bytesOf(chunk)) || asBytes(chunk);
    while (rest.length > 0 && !this.#inflater.done) {
      if (isOverdue()) await giveWay();
      while (!this.#failure && (this.#output.desiredSize ?? 0) <= 0) {
        await new Promise<void>((resolve) => {
          this.#resume = resolve;
        });
      }
      if (this.#failure) throw this.#failure.error;
      const { consumed, output } = this.#inflater.write(rest);
      rest = rest.subarray(consumed);
      if (output.length > 0) this.#output.enqueue(output);
      if (this.#inflater.done) this.#output.close();
    }
  }

  async #close(): Promise<void> {
    this.#inflater.end();
    if (!this.#inflater.done) this.#output.close();
  }

  #failOnError(work: Promise<void>): Promise<void> {
    return work.catch((error: unknown) => {
      this.#fail(error);
      throw error;
    });
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#proceed();
  }

  /** Resumes a waiting write. A failure is passed on only once the queue is empty, as `error` discards the queue. */
  #proceed(): void {
    this.#resume();
    if (this.#failure && this.#output.desiredSize === QUEUE_SIZE) this.#output.error(this.#failure.error);
  }
}
