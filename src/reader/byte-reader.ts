// Every body is a ByteReader, and every codec gives one. It wraps a Channel in methods that return promises.

import { type Bytes, NO_BYTES } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { checkCount, limitOption, MAX_GATHERED_SIZE } from "../base/limits.ts";
import { FOR_BROWSERS } from "../kernels/platform.ts";
import { checkIsText, decodeText } from "../text/decode.ts";
import { decodeJson } from "../text/json.ts";
import { type TextContext, type TextOptions, textContext } from "../text/options.ts";
import { decodeInSlices } from "../text/slices.ts";
import { CHANNEL, Channel } from "./channel.ts";
import { withoutGivingWay } from "./event-loop.ts";
import { type Feed, ignore, PENDING } from "./feed.ts";
import { channelOf, Input, openChannel, type ReadOptions } from "./input.ts";
import type { Sliced } from "./large-body.ts";
import { PollIterator, ReadQueue, type Step } from "./read-queue.ts";
import { delimitedFeed } from "./records/delimited-feed.ts";
import { Delimiter } from "./records/delimiter.ts";
import { lineSteps, type ReadLineOptions } from "./records/read-line.ts";
import type { ByteSource } from "./sources/index.ts";
import { restartableFeed } from "./sources/restartable.ts";
import { forBytes, gather, gatherAll, lookAhead } from "./steps.ts";

type Decode<T> = (bytes: Bytes, context: TextContext, offset: number) => T;

export class ByteReader implements AsyncIterable<Uint8Array<ArrayBuffer>> {
  readonly #channel: Channel;
  readonly #reads = new ReadQueue();
  #lineStep: ReturnType<typeof lineSteps> | undefined;

  /** Reads nothing yet. A function is called at the first read, and again after each `rewind`. */
  constructor(source: ByteSource | (() => ByteSource), options?: ReadOptions);
  /** @internal */
  constructor(channel: Channel);
  constructor(source: ByteSource | (() => ByteSource) | Channel, options?: ReadOptions) {
    if (source instanceof Channel) this.#channel = source;
    else if (!options && typeof source !== "function" && !channelOf(source)) {
      // With no option to apply and nothing to borrow, an Input would only pass the bytes through.
      this.#channel = openChannel(source, undefined, true);
    } else {
      const input = typeof source === "function" ? reopeningInput(source, options) : new Input(source, options);
      this.#channel = new Channel(input, { lent: true, signal: options?.signal, text: input.text });
    }
  }

  /** @internal */
  get [CHANNEL](): Channel {
    return this.#channel;
  }

  /** True once the source has ended and no bytes are left to read. */
  get ended(): boolean {
    return this.#reads.idle && this.#channel.ended;
  }

  /** Waits for at least one byte, and gives those that have arrived. Gives null only at the end. */
  read(maxSize = Infinity): Promise<Bytes | null> {
    // undici calls `read(0)` on any body that has the method, and drops the promise. So this must never reject.
    if (maxSize === 0) return Promise.resolve(NO_BYTES.slice());
    return this.#reads.run((waiter) => this.#channel.take(waiter, checkCount("maxSize", maxSize)));
  }

  /** As `read`, into a buffer of yours. Gives the count, which is 0 only at the end or for an empty buffer. */
  readInto(target: Uint8Array): Promise<number> {
    if (target?.length === 0) return Promise.resolve(0);
    return this.#reads.run((waiter) => {
      const bytes = this.#channel.take(waiter, checkCount("the target's length", target.length, 1));
      if (!bytes) return bytes === null ? 0 : PENDING;
      target.set(bytes);
      return bytes.length;
    });
  }

  /** Never waits. If no bytes have arrived, it gives an empty array and asks the source for more. */
  readAvailable(maxSize = Infinity): Bytes {
    checkCount("maxSize", maxSize);
    // While an earlier read is waiting, the next bytes belong to it.
    const mayTake = maxSize > 0 && this.#reads.idle;
    return (mayTake && withoutGivingWay(() => this.#channel.take(this.#reads, maxSize))) || NO_BYTES.slice();
  }

  /** Waits for `size` bytes; gives fewer only at the end. */
  readGreedy(size: number): Promise<Bytes>;
  /** Fills `target` and gives the count, which falls short only at the end. */
  readGreedy(target: Uint8Array): Promise<number>;
  readGreedy(wanted: number | Uint8Array): Promise<Bytes | number> {
    return this.#readSized(wanted, ignore);
  }

  /** Waits for `size` bytes. If the source ends first, it fails with `truncated` and the bytes stay readable. */
  readFully(size: number): Promise<Bytes>;
  /** Fills `target` and gives the count. If the source ends first, it fails with `truncated` and consumes nothing. */
  readFully(target: Uint8Array): Promise<number>;
  readFully(wanted: number | Uint8Array): Promise<Bytes | number> {
    return this.#readSized(wanted, (bytes, size) => {
      const offset = this.#channel.position;
      this.#channel.unread(bytes.slice());
      throw new BodyError("truncated", `the body ended after ${bytes.length} of ${size} bytes`, { offset });
    });
  }

  /** As `readGreedy`, but the bytes stay readable. */
  peek(size: number): Promise<Bytes> {
    return this.#start((channel) => lookAhead(channel, checkCount("size", size)));
  }

  /** Discards `size` bytes, or everything, and gives the count. */
  skip(size = Infinity): Promise<number> {
    return this.#start((channel) => forBytes(channel, checkCount("size", size), ignore, (count) => count));
  }

  /** The next line without its line end, or null at the end. */
  readLine(options?: ReadLineOptions): Promise<string | null> {
    const reader = this.textSource();
    return reader.#start((channel) => {
      reader.#lineStep ??= lineSteps(channel);
      return reader.#lineStep(options);
    });
  }

  /**
   * The bytes up to the next `delimiter`. Reading them to their end consumes the delimiter and nothing beyond it. If
   * the delimiter never comes, all bytes are data and `found` stays false.
   */
  delimited(delimiter: string | Uint8Array): ByteReader & { readonly found: boolean } {
    let found = false;
    const feed = delimitedFeed(new Delimiter(delimiter), new Input(this.#channel, undefined, true), () => {
      found = true;
    });
    const reader = stageReader(feed, undefined, this.#channel.text);
    return Object.defineProperty(reader, "found", { get: () => found }) as ByteReader & { found: boolean };
  }

  /** All remaining bytes, in one array. `maxSize` is 128 MiB by default. */
  bytes(options?: { maxSize?: number }): Promise<Bytes> {
    return this.readRest(options, (bytes) => bytes);
  }

  /** All remaining bytes as text, without a leading BOM. The charset defaults to the body's own, else UTF-8. */
  text(options?: { maxSize?: number } & TextOptions): Promise<string> {
    return this.textSource().#readText(options, decodeText, FOR_BROWSERS ? undefined : decodeInSlices);
  }

  json(options?: { maxSize?: number } & TextOptions): Promise<unknown> {
    return this.textSource().#readText(options, decodeJson);
  }

  /** The remaining bytes as a web stream that does not read ahead. Cancelling it cancels this reader. */
  stream(): ReadableStream<Bytes> {
    return new ReadableStream<Bytes>(
      {
        pull: async (controller) => {
          const bytes = await this.read();
          if (bytes) controller.enqueue(bytes);
          else controller.close();
        },
        cancel: (reason) => this.cancel(reason),
      },
      { highWaterMark: 0 },
    );
  }

  /**
   * Starts again from the first byte. The source must be bytes, a string, a Blob or a function, or an `inflate` of one
   * of those.
   */
  async rewind(): Promise<void> {
    if (await this.#reads.run(() => this.#channel.restart())) return;
    throw new BodyError(
      "unsupported",
      "this source cannot restart; to rewind, give the ByteReader bytes, a Blob, or a function that opens the source",
    );
  }

  /** Stops reading and releases the source. Pending and later reads fail with `closed`. Never rejects. */
  async cancel(reason?: unknown): Promise<void> {
    await this.#channel.cancel(reason);
  }

  /** Leaving the loop early cancels the reader. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Bytes> {
    const channel = this.#channel;
    return new PollIterator(
      (waiter) => channel.take(waiter),
      () => channel.cancel(),
      this.#reads,
    );
  }

  /** @internal */
  readRest<T>(
    options: { maxSize?: number } | undefined,
    convert: (bytes: Bytes) => T,
    field?: string | null,
  ): Promise<T> {
    return this.#start((channel) => {
      const maxSize = limitOption("maxSize", options?.maxSize, MAX_GATHERED_SIZE);
      return gatherAll(channel, maxSize, convert, field);
    });
  }

  /**
   * The reader that the text methods read. A part overrides this to undo its transfer encoding.
   * @internal
   */
  textSource(): ByteReader {
    return this;
  }

  #readText<T>(
    options: ({ maxSize?: number } & TextOptions) | undefined,
    decode: Decode<T>,
    decodeLarge?: Decode<Sliced<T>>,
  ): Promise<T> {
    return this.#start((channel) => {
      // These throw before anything is read, so that the bytes stay readable.
      textContext(options);
      checkIsText(channel.text);
      // The context is made only at the end, as a `readLine` queued before this read may find a BOM.
      const inContext =
        <Result>(use: Decode<Result>) =>
        (bytes: Bytes): Result =>
          use(bytes, textContext(options, channel.text), channel.position - bytes.length);
      return gatherAll(
        channel,
        limitOption("maxSize", options?.maxSize, MAX_GATHERED_SIZE),
        inContext(decode),
        channel.text.field,
        decodeLarge && inContext(decodeLarge),
      );
    });
  }

  #readSized(wanted: number | Uint8Array, onShort: (bytes: Bytes, size: number) => void): Promise<Bytes | number> {
    return this.#start<Bytes | number>((channel) => {
      if (!ArrayBuffer.isView(wanted)) {
        return gather(channel, checkCount("size", wanted), (gathered) => {
          const bytes = gathered.take();
          if (bytes.length < wanted) onShort(bytes, wanted);
          return bytes;
        });
      }
      return forBytes(
        channel,
        wanted.length,
        (bytes, at) => wanted.set(bytes, at),
        (count) => {
          if (count < wanted.length) onShort(new Uint8Array(wanted.subarray(0, count)), wanted.length);
          return count;
        },
      );
    });
  }

  /** Queues a read. If `makeStep` throws for a bad argument, the promise rejects, as it would in an async method. */
  #start<T>(makeStep: (channel: Channel) => Step<T>): Promise<T> {
    try {
      return this.#reads.run(makeStep(this.#channel));
    } catch (error) {
      return Promise.reject(error);
    }
  }
}

function reopeningInput(open: () => ByteSource, options: ReadOptions | undefined): Input {
  // `open` makes its source for this reader alone, so the source is owned even if it is itself a ByteReader.
  const feed = restartableFeed(() => new Input(open(), { cancelSource: options?.cancelSource ?? true }));
  return new Input(new Channel(feed), { ...options, cancelSource: true });
}

/**
 * Wraps a stage's output in a reader. A stage that reads this reader owns it, and so cancels it when it is done.
 * @internal
 */
export function stageReader(feed: Feed, options?: ReadOptions, text?: TextContext): ByteReader {
  return new ByteReader(new Channel(feed, { signal: options?.signal, text }));
}
