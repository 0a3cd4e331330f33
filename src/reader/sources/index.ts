// Turns each kind of source into a feed. Kinds are told apart by shape, never by `instanceof`: objects may come
// from another realm, and without Wasm even naming one of Node's fetch classes can end the process.

import { asBytes, type Bytes, isArrayBuffer } from "../../base/bytes.ts";
import { encodeUtf8 } from "../../text/decode.ts";
import { type Feed, ignore, PENDING, type Polled, type Waiter } from "../feed.ts";
import { isNodeStream, NodeStreamFeed } from "./node-stream.ts";

/** Anything that bytes can be read from. A string is read as UTF-8. Node streams and readers are async iterables. */
export type ByteSource =
  | Uint8Array
  | ArrayBuffer
  | string
  | Blob
  | ReadableStream<Uint8Array>
  | Iterable<Uint8Array>
  | AsyncIterable<Uint8Array>;

/** The bytes of a source that is wholly in memory. */
export function bytesOf(source: unknown): Bytes | undefined {
  if (typeof source === "string") return encodeUtf8(source);
  return ArrayBuffer.isView(source) || isArrayBuffer(source) ? asBytes(source) : undefined;
}

export function isBlob(source: unknown): source is Blob {
  return typeof (source as Blob | null)?.stream === "function" && typeof (source as Blob).size === "number";
}

/** Reads nothing yet. With `keep`, releasing the feed lets go of the source without cancelling it. */
export function feedFrom(source: ByteSource, keep: boolean): Feed {
  const bytes = bytesOf(source);
  if (bytes) return new RestartableFeed(() => new ArrayFeed([bytes]));
  if (typeof source === "object" && source !== null) {
    if (Array.isArray(source)) return new ArrayFeed(source);
    if (isBlob(source)) return new RestartableFeed(() => feedFrom(source.stream(), false));
    if ("getReader" in source) return new AsyncFeed(new WebStreamIterator(source, keep));
    if (isNodeStream(source)) return new NodeStreamFeed(source, keep);
    if (Symbol.asyncIterator in source) return new AsyncFeed(new LazyIterator(source, keep));
    if (Symbol.iterator in source) return new IteratorFeed(source as Iterable<Uint8Array>, keep);
  }
  throw new TypeError("the source must be bytes, a string, a Blob, a stream, or an iterable of Uint8Arrays");
}

/** Opens its source at the first poll, and again after each restart. */
export class RestartableFeed implements Feed {
  readonly #open: () => Feed;
  #current: Feed | undefined;

  constructor(open: () => Feed) {
    this.#open = open;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    this.#current ??= this.#open();
    return this.#current.poll(waiter);
  }

  release(reason?: unknown, unread?: Bytes[]): void | Promise<void> {
    const current = this.#current;
    this.#current = undefined;
    return current?.release(reason, unread);
  }

  restart(): boolean {
    void this.release();
    return true;
  }
}

class ArrayFeed implements Feed {
  readonly #chunks: unknown[];
  #next = 0;

  constructor(chunks: unknown[]) {
    this.#chunks = chunks;
  }

  get hasBacklog(): boolean {
    return this.#next < this.#chunks.length;
  }

  poll(): Polled<Bytes> {
    return this.hasBacklog ? asBytes(this.#chunks[this.#next++]) : null;
  }

  release(): void {}
}

class IteratorFeed implements Feed {
  readonly #source: Iterable<Uint8Array>;
  #iterator: Iterator<Uint8Array> | undefined;
  #mustReturn: boolean;

  constructor(source: Iterable<Uint8Array>, keep: boolean) {
    this.#source = source;
    this.#mustReturn = !keep;
  }

  poll(): Polled<Bytes> {
    this.#iterator ??= this.#source[Symbol.iterator]();
    const result = this.#iterator.next();
    if (!result.done) return asBytes(result.value);
    this.#mustReturn = false;
    return null;
  }

  release(): void {
    try {
      if (this.#mustReturn) (this.#iterator ?? (this.#source as Partial<Iterator<Uint8Array>>)).return?.();
    } catch {
      // The reader has its own outcome by now, and a cancel never fails.
    }
  }
}

type Pulled = { done?: boolean; value?: unknown };

interface Puller {
  next(): Pulled | PromiseLike<Pulled>;
  /** `ended`: the source has finished by itself. */
  close(reason: unknown, ended: boolean): unknown;
}

class LazyIterator implements Puller {
  readonly #source: AsyncIterable<Uint8Array>;
  readonly #keep: boolean;
  #iterator: AsyncIterator<Uint8Array> | undefined;

  constructor(source: AsyncIterable<Uint8Array>, keep: boolean) {
    this.#source = source;
    this.#keep = keep;
  }

  next(): Promise<Pulled> {
    this.#iterator ??= this.#source[Symbol.asyncIterator]();
    return this.#iterator.next();
  }

  close(_reason: unknown, ended: boolean): unknown {
    if (ended || this.#keep) return;
    return (this.#iterator ?? (this.#source as Partial<AsyncIterator<Uint8Array>>)).return?.();
  }
}

/** Uses a reader, as Safari's streams are not async iterable. */
class WebStreamIterator implements Puller {
  readonly #stream: ReadableStream<Uint8Array>;
  readonly #keep: boolean;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(stream: ReadableStream<Uint8Array>, keep: boolean) {
    this.#stream = stream;
    this.#keep = keep;
  }

  next(): Promise<Pulled> {
    this.#reader ??= this.#stream.getReader();
    return this.#reader.read();
  }

  close(reason: unknown, ended: boolean): void {
    // Not awaited: the cancel of one branch of a tee, as in a cloned Request, settles only with the other's.
    if (!ended && !this.#keep) (this.#reader ?? this.#stream).cancel(reason).catch(ignore);
    this.#reader?.releaseLock();
  }
}

/** Has at most one pull under way, and none before it is polled. */
class AsyncFeed implements Feed {
  readonly #puller: Puller;
  /** Set while a pull is under way. */
  #waiter: Waiter | undefined;
  #pulled: Pulled | undefined;
  #failure: { error: unknown } | undefined;

  constructor(puller: Puller) {
    this.#puller = puller;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    const pulled = this.#pulled;
    if (pulled) {
      if (pulled.done) return null;
      this.#pulled = undefined;
      return asBytes(pulled.value);
    }
    if (this.#failure) throw this.#failure.error;
    if (!this.#waiter) Promise.resolve(this.#puller.next()).then(this.#onPulled, this.#onFailed);
    this.#waiter = waiter;
    return PENDING;
  }

  release(reason?: unknown): void | Promise<void> {
    try {
      const closing = this.#puller.close(reason, Boolean(this.#pulled?.done || this.#failure));
      const closed = closing ? Promise.resolve(closing).then(ignore, ignore) : undefined;
      // A generator's return() queues behind its pending next(), which may never settle.
      if (!this.#waiter) return closed;
    } catch {
      // As in IteratorFeed.
    }
  }

  readonly #onPulled = (pulled: Pulled): void => {
    this.#pulled = pulled ?? {};
    this.#wake();
  };

  readonly #onFailed = (error: unknown): void => {
    this.#failure = { error };
    this.#wake();
  };

  #wake(): void {
    const waiter = this.#waiter;
    this.#waiter = undefined;
    waiter?.wake();
  }
}
