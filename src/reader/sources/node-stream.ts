// Reads a Node stream through its events, which costs a fifth of what its async iterator does.
// Streams are known by their shape: this file must load where node:stream does not exist.

import { asBytes, type Bytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { type Feed, ignore, PENDING, type Polled, type Waiter } from "../feed.ts";
import { type ArrivingRequest, lingerOnClose } from "./linger.ts";

type Listener = (value: unknown) => void;

export interface NodeStream extends ArrivingRequest {
  on(event: string, listener: Listener): unknown;
  removeListener(event: string, listener: Listener): unknown;
  listenerCount(event: string): number;
  read(): unknown;
  pause(): unknown;
  resume(): unknown;
  unshift(chunk: unknown): void;
  destroy?(): unknown;
  readableEnded?: boolean;
  destroyed?: boolean;
  closed?: boolean;
  aborted?: boolean;
  rstCode?: number;
  respond?: unknown;
  errored?: unknown;
  writable?: boolean;
  _transform?: unknown;
  method?: unknown;
}

export function isNodeStream(source: object): source is NodeStream {
  const stream = source as NodeStream;
  return typeof stream.on === "function" && typeof stream.pause === "function" && typeof stream.read === "function";
}

/** The stream is paused once this much waits for the reader. */
const HIGH_WATER_SIZE = 32768;
const HIGH_WATER_CHUNKS = 256;

export class NodeStreamFeed implements Feed {
  readonly #stream: NodeStream;
  readonly #keep: boolean;
  #queue: unknown[] = [];
  #queuedSize = 0;
  #flow: "unopened" | "flowing" | "paused" = "unopened";
  #waiter: Waiter | undefined;
  #ended = false;
  #error: unknown;

  /** With `keep`, releasing leaves the stream paused, with the unread bytes back in it. */
  constructor(stream: NodeStream, keep: boolean) {
    this.#stream = stream;
    this.#keep = keep;
    // Listen before the first read: a file that fails to open would otherwise end the process.
    stream.on("error", this.#onError);
  }

  get hasBacklog(): boolean {
    return this.#queue.length > 0;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    if (this.#flow === "unopened") this.#open();
    // While others listen for "readable", the stream does not flow; read() then emits "data".
    if (this.#queue.length === 0 && this.#stream.listenerCount("readable") > 0) this.#stream.read();
    if (this.#queue.length > 0) {
      const chunk = asBytes(this.#queue.shift());
      this.#queuedSize -= chunk.length;
      return chunk;
    }
    if (this.#ended) return null;
    if (this.#error) throw this.#error;
    this.#waiter = waiter;
    if (this.#flow === "paused") {
      this.#flow = "flowing";
      this.#stream.resume();
    }
    return PENDING;
  }

  release(_reason?: unknown, unread: Bytes[] = []): void {
    const stream = this.#stream;
    this.#flow = "paused";
    stream.removeListener("data", this.#onData);
    // Node answers any removal of a "readable" listener, even an absent one, by undoing the `resume` below.
    if (stream.listenerCount("readable") > 0) stream.removeListener("readable", this.#wake);
    stream.removeListener("pause", this.#onPause);
    stream.removeListener("end", this.#onEnd);
    stream.removeListener("close", this.#onClose);
    stream.removeListener("error", this.#onError);
    const queued = this.#queue.splice(0);
    if (this.#keep) {
      stream.pause();
      if (!this.#ended) for (const chunk of [...unread, ...queued].reverse()) stream.unshift(chunk);
      return;
    }
    const isRequest = typeof stream.method === "string";
    const isSocket = stream.writable === true && typeof stream._transform !== "function";
    // Destroying a request or a socket would lose the answer, and so would leaving it paused: many clients read
    // nothing until they have sent everything. So the rest is discarded until the server closes the connection.
    if (isRequest || isSocket) stream.resume();
    else if (this.#ended) return;
    else stream.destroy?.();
    if (isRequest) lingerOnClose(stream);
    // A request reports errors only to those who listen. Other streams would throw theirs.
    if (!isRequest && !stream.closed) ignoreErrorsUntilClosed(stream);
  }

  #open(): void {
    const stream = this.#stream;
    this.#flow = "paused";
    if (stream.readableEnded) this.#onEnd();
    else if (stream.destroyed) this.#onClose();
    else {
      stream.on("data", this.#onData);
      stream.on("pause", this.#onPause);
      stream.on("end", this.#onEnd);
      stream.on("close", this.#onClose);
      if (stream.listenerCount("readable") > 0) stream.on("readable", this.#wake);
    }
  }

  readonly #wake = (): void => {
    const waiter = this.#waiter;
    this.#waiter = undefined;
    waiter?.wake();
  };

  readonly #onData = (chunk: unknown): void => {
    this.#queue.push(chunk);
    this.#queuedSize += (chunk as Bytes).length;
    this.#wake();
    if (this.#queue.length > 0 && (this.#queuedSize >= HIGH_WATER_SIZE || this.#queue.length >= HIGH_WATER_CHUNKS)) {
      this.#flow = "paused";
      this.#stream.pause();
    }
  };

  /** `unpipe` pauses the stream and never resumes it. If we are the only reader left, we must. */
  readonly #onPause = (): void => {
    if (this.#flow !== "flowing") return;
    queueMicrotask(() => {
      if (this.#flow === "flowing" && this.#stream.listenerCount("data") === 1) this.#stream.resume();
    });
  };

  readonly #onEnd = (): void => {
    if (wasReset(this.#stream)) this.#onClose();
    this.#ended = !this.#error;
    this.#wake();
  };

  readonly #onError = (error: unknown): void => {
    this.#error ??= error;
    this.#wake();
  };

  readonly #onClose = (): void => {
    if (!this.#ended)
      this.#onError(this.#stream.errored ?? new BodyError("truncated", "the stream closed before its end"));
  };
}

/** An HTTP/2 stream emits "end" even when it was cut off. Only these properties show the difference. */
function wasReset({ aborted, rstCode, respond }: NodeStream): boolean {
  // On a client's stream, `aborted` means only that the upload stopped early. The response may still be whole.
  const isClient = rstCode !== undefined && !respond;
  return Boolean(rstCode || (aborted && !isClient));
}

function ignoreErrorsUntilClosed(stream: NodeStream): void {
  const stop = (): void => {
    stream.removeListener("error", ignore);
    stream.removeListener("close", stop);
  };
  stream.on("error", ignore);
  stream.on("close", stop);
}
