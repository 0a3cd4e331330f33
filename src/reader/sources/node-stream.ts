// Reads a Node stream through its events, which costs a fifth of what its async iterator does.

import { asBytes, type Bytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { Queue } from "../../base/queue.ts";
import { giveWay } from "../event-loop.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../feed.ts";
import { watchForReset } from "./http2.ts";
import { closeOrDrain, giveBack, muteErrors } from "./node-release.ts";
import type { NodeStream } from "./node-shape.ts";
import { alreadyRead, isReplayed, outliveResponse, wasDiscarded } from "./request.ts";
import { type SharedPause, sharedPauseFor } from "./shared.ts";

/** The stream is paused once this much waits for the reader. */
const HIGH_WATER_SIZE = 32768;
/** What a chunk counts for beside its bytes, so that empty ones fill the queue too. */
const CHUNK_OVERHEAD = 128;

export class NodeStreamFeed implements Feed {
  /** The bytes that the stream has given. */
  protected size = 0;
  readonly #stream: NodeStream;
  readonly #keep: boolean;
  readonly #wasReset: (() => boolean) | undefined;
  readonly #queue = new Queue<Bytes>();
  /** How full the queue has become since it was last empty. */
  #fullness = 0;
  #flow: "unopened" | "flowing" | "paused" | "released" = "unopened";
  /** Used in place of `pause` and `resume` once the stream is known to have other readers. */
  #sharedPause: SharedPause | undefined;
  /** The bytes that our own calls of `read` have brought. */
  #sizePulled = 0;
  #socket: NodeStream | null | undefined;
  #waiter: Waiter | undefined;
  #ended = false;
  #error: unknown;

  /** With `keep`, releasing leaves the stream paused, with the unread bytes back in it. */
  constructor(stream: NodeStream, keep: boolean) {
    this.#stream = stream;
    this.#keep = keep;
    this.#wasReset = watchForReset(stream);
    // Listen before the first read: a file that fails to open would otherwise end the process.
    stream.on("error", this.#onError);
  }

  get hasBacklog(): boolean {
    return this.#queue.size > 0;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    if (this.#queue.size === 0 && !this.#ended && !this.#error) this.#askForMore();
    const chunk = this.#queue.shift();
    if (chunk !== undefined) return asBytes(chunk);
    if (this.#ended) return null;
    if (this.#error) throw this.#error;
    this.#waiter = waiter;
    return PENDING;
  }

  release(_reason?: unknown, unread: Bytes[] = []): void {
    const stream = this.#stream;
    if (this.#flow !== "unopened") this.#setListeners("removeListener");
    this.#flow = "released";
    this.#waiter = undefined;
    stream.removeListener("error", this.#onError);
    muteErrors(stream);
    this.#sharedPause?.(this, false);
    while (this.#queue.size > 0) unread.push(this.#queue.shift() as Bytes);
    if (this.#keep) giveBack(stream, this.#ended ? [] : unread);
    else closeOrDrain(stream, this.#ended);
  }

  /** Called at the first poll. Throws if the stream's bytes have been lost already. */
  protected checkStart(stream: NodeStream): void {
    if (wasDiscarded(stream)) throw alreadyRead();
  }

  /** Called when the stream emits "end". Returns an error if the stream ended too early. */
  protected checkEnd(): BodyError | undefined {
    return this.#wasReset?.() ? closedEarly() : undefined;
  }

  /** Some streams, Minipass among them, emit their data from inside these calls. */
  #askForMore(): void {
    const stream = this.#stream;
    const flow = this.#flow;
    this.#fullness = 0;
    if (flow === "unopened") this.checkStart(stream);
    this.#flow = "flowing";
    if (flow === "unopened") this.#open();
    if (flow !== "flowing" && this.#flow === "flowing" && !this.#ended) {
      if (this.#sharedPause) this.#sharedPause(this, false);
      else stream.resume();
    }
    if (stream.listenerCount("readable") > 0) this.#pullUnlessOthersDo();
  }

  /**
   * While others listen for "readable", the stream does not flow, and emits "data" only when `read` is called. Our own
   * call would take that chunk from them, so wait one turn of the event loop, and call `read` only if they have not.
   */
  #pullUnlessOthersDo(): void {
    void giveWay().then(() => {
      if (!this.#waiter) return;
      if (this.size > this.#sizePulled) this.#stream.removeListener("readable", this.#wake);
      else {
        this.#stream.read();
        this.#sizePulled = this.size;
      }
    });
  }

  #open(): void {
    const stream = this.#stream;
    if (isReplayed(stream)) {
      stream.on("data", this.#onData);
      stream.on("end", this.#onEnd);
      // If the replayed copy has been read already, it emits no event at all. Silence is the only sign of that.
      void giveWay().then(() => this.size > 0 || this.#ended || this.#onError(alreadyRead()));
    } else if (stream.readableEnded ?? stream._readableState?.endEmitted) this.#onEnd();
    else if (stream.destroyed) this.#onClose();
    else {
      this.#socket = outliveResponse(stream);
      this.#setListeners("on");
      if (this.#socket?.destroyed) this.#onSocketClose();
      // A Minipass that is destroyed emits no public event.
      if ("emittedEnd" in stream) stream.promise?.().catch(this.#onClose);
    }
  }

  #setListeners(method: "on" | "removeListener"): void {
    const stream = this.#stream;
    stream[method]("close", this.#onClose);
    stream[method]("end", this.#onEnd);
    stream[method]("pause", this.#onPause);
    stream[method]("data", this.#onData);
    // Listen only if others do. Adding or removing a "readable" listener, even an absent one, stops the flow.
    if (stream.listenerCount("readable") > 0) stream[method]("readable", this.#wake);
    this.#socket?.[method]?.("close", this.#onSocketClose);
  }

  readonly #wake = (): void => {
    const waiter = this.#waiter;
    this.#waiter = undefined;
    waiter?.wake();
  };

  readonly #onData = (chunk: unknown): void => {
    // A replayed request cannot remove this listener.
    if (this.#flow === "released") return;
    const stream = this.#stream;
    const size = (chunk as Bytes | undefined)?.length ?? 0;
    this.#queue.push((chunk ?? null) as Bytes);
    this.size += size;
    this.#fullness += size + CHUNK_OVERHEAD;
    this.#wake();
    if (this.#fullness < HIGH_WATER_SIZE || this.#queue.size === 0) return;
    this.#flow = "paused";
    if (stream.listenerCount("data") + stream.listenerCount("readable") > 1)
      this.#sharedPause ??= sharedPauseFor(stream);
    if (this.#sharedPause) this.#sharedPause(this, true);
    else stream.pause();
  };

  /** `unpipe` pauses the stream and never resumes it. If we are the only reader left, we must. */
  readonly #onPause = (): void => {
    if (this.#flow !== "flowing") return;
    queueMicrotask(() => {
      if (this.#flow === "flowing" && this.#stream.listenerCount("data") === 1) this.#stream.resume();
    });
  };

  readonly #onEnd = (): void => {
    this.#error ??= this.checkEnd();
    this.#ended = !this.#error;
    this.#wake();
  };

  readonly #onError = (error: unknown): void => {
    this.#error ??= error ?? closedEarly();
    this.#wake();
  };

  readonly #onClose = (): void => {
    // An HTTP/2 request closes along with its stream, and goes on to emit the data that it has buffered.
    const hasMore = this.#stream.stream?.readableEnded && !this.#stream.destroyed;
    if (!this.#ended && !hasMore) this.#onError(this.#stream.errored);
  };

  readonly #onSocketClose = (): void => {
    // A request that has been destroyed is about to emit an error of its own.
    if (!this.#stream.complete && !this.#stream.destroyed) this.#onError(undefined);
  };
}

function closedEarly(): BodyError {
  return new BodyError("truncated", "the stream closed before its end");
}
