// A stage reads its source through an Input, which applies ReadOptions and decides who owns the source. An owned
// source is released when the stage is done. A borrowed one stays open, at the first byte that the stage did not use:
// that is why a stage peeks first, and then consumes only the bytes that belong to it.

import type { Bytes } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import type { TextContext } from "../text/options.ts";
import { inCallerContext } from "./async-context.ts";
import { CHANNEL, Channel } from "./channel.ts";
import { giveWay, isAnyoneGivingWay } from "./event-loop.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "./feed.ts";
import { type ByteSource, feedFrom } from "./sources/index.ts";

/** Taken by every function that reads a source. */
export interface ReadOptions {
  signal?: AbortSignal;
  /** The milliseconds that one read may wait for the source. 0 and Infinity mean no limit, which is the default. */
  idleTimeout?: number;
  /** Called with the running count of bytes taken from the source. */
  onProgress?(bytesRead: number): void;
  /**
   * Whether the source is released when this stage is done with it. By default it is, unless it is a borrowed
   * reader or a Request.
   */
  cancelSource?: boolean;
}

/** A longer delay overflows, and setTimeout then fires at once. */
const LONGEST_TIMER_MS = 2147483647;

function idleTimeoutOption(value: unknown = 0): number {
  if (typeof value === "number" && value >= 0) return value > LONGEST_TIMER_MS ? 0 : value;
  const ErrorClass = typeof value === "number" ? RangeError : TypeError;
  throw new ErrorClass(`idleTimeout must be a number of milliseconds, not ${String(value)}`);
}

/** A channel that reads straight from a source that is not a reader. */
export function openChannel(source: ByteSource, cancelSource?: boolean, lent?: boolean): Channel {
  const feed = feedFrom(source, cancelSource);
  return new Channel(feed, { text: feed.text, lent });
}

/** The channel of a reader, which may belong to another copy of the package. */
export function channelOf(source: unknown): Channel | undefined {
  return (source as { [CHANNEL]?: Channel } | null | undefined)?.[CHANNEL];
}

/** Lets go of a source that will not be read, as a stage that had read it would. */
export function releaseSource(source: unknown, options?: ReadOptions, reason?: unknown): void | Promise<void> {
  try {
    return new Input(source as ByteSource, { cancelSource: options?.cancelSource }).release(reason);
  } catch {
    // The value is not a valid source, so there is nothing to release.
  }
}

/** As a feed, an input passes its source's bytes through unchanged. */
export class Input implements Feed, Waiter {
  /** Bytes consumed by this stage. */
  position = 0;
  readonly channel: Channel;
  readonly #owned: boolean;
  readonly #signal: AbortSignal | undefined;
  readonly #idleTimeout: number;
  readonly #onProgress: ((bytesRead: number) => void) | undefined;
  /** After a restart, the bytes to skip because the reader had given them out before this stage began. */
  #toSkip = 0;
  #reported = 0;
  #waiter: Waiter | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #failure: { error: unknown } | undefined;

  /** With `borrow`, a reader is borrowed even if it is another stage's output. */
  constructor(source: ByteSource | Channel, options?: ReadOptions, borrow = false) {
    this.#idleTimeout = idleTimeoutOption(options?.idleTimeout);
    this.#signal = options?.signal ?? undefined;
    this.#onProgress = inCallerContext(options?.onProgress);
    const given = channelOf(source);
    this.channel = given ?? openChannel(source as ByteSource, options?.cancelSource);
    this.#owned = !given || (options?.cancelSource ?? !(borrow || given.lent));
    this.#listen();
  }

  get text(): TextContext {
    return this.channel.text;
  }

  get version(): number {
    return this.channel.version;
  }

  get hasBacklog(): boolean {
    return this.channel.hasBacklog;
  }

  /** The next bytes, never empty, without consuming them. */
  peek(waiter: Waiter): Polled<Bytes> {
    this.check();
    let bytes: Polled<Bytes>;
    try {
      bytes = this.channel.peek(this);
      while (bytes && this.#toSkip > 0) {
        const count = Math.min(bytes.length, this.#toSkip);
        this.channel.consume(count);
        this.#toSkip -= count;
        bytes = this.channel.peek(this);
      }
    } catch (error) {
      // If the source aborted our signal while it was polled, throw the abort's reason and not `closed`.
      this.check();
      throw error;
    }
    if (bytes === PENDING) {
      // This also throws if the source aborted our signal while it was polled.
      this.watch(waiter);
      if (this.#idleTimeout > 0) this.#timer ??= setTimeout(() => this.#timeOut(), this.#idleTimeout);
    }
    return bytes;
  }

  /** Uses up the first `count` bytes of what `peek` gave. May run the user's `onProgress`, which may throw. */
  consume(count: number): void {
    this.channel.consume(count);
    this.position += count;
    if (this.#onProgress && this.position > this.#reported) {
      this.#reported = this.position;
      this.#onProgress(this.position);
    }
  }

  /** Puts consumed bytes back at the front. */
  unread(bytes: Bytes): void {
    this.channel.unread(bytes);
    this.position -= bytes.length;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    const bytes = this.peek(waiter);
    if (bytes) this.consume(bytes.length);
    return bytes;
  }

  /** Throws after an abort or a timeout. */
  check(): void {
    if (!this.#owned && !this.#failure && this.#signal?.aborted) this.handleEvent();
    if (this.#failure) throw this.#failure.error;
  }

  /** For a stage that waits for something other than its source: an abort wakes `waiter` all the same. */
  watch(waiter: Waiter): void {
    this.check();
    this.#waiter = waiter;
    if (!this.#owned) this.#signal?.addEventListener("abort", this);
  }

  /** May be called more than once. */
  release(reason?: unknown, unread?: Bytes[]): void | Promise<void> {
    this.#stopTimer();
    this.#signal?.removeEventListener("abort", this);
    if (unread) for (const bytes of unread.reverse()) this.unread(bytes);
    if (this.#owned && !this.channel.ended) return this.channel.cancel(reason);
  }

  restart(): boolean {
    this.check();
    const start = this.channel.position + this.#toSkip - this.position;
    if (!this.channel.restart()) return false;
    this.#toSkip = start;
    this.position = this.#reported = 0;
    this.#stopTimer();
    this.#listen();
    return true;
  }

  wake(): void {
    this.#stopTimer();
    if (!this.#owned) this.#signal?.removeEventListener("abort", this);
    const waiter = this.#waiter;
    this.#waiter = undefined;
    waiter?.wake();
  }

  /** The signal's listener. */
  handleEvent(): void {
    this.#fail(this.#signal?.reason);
  }

  /**
   * An owner listens all the time, as it must release the source as soon as the signal aborts. A borrower listens only
   * while it waits, so that a long-lived signal does not keep alive a body that nobody reads.
   */
  #listen(): void {
    if (this.#signal?.aborted) this.handleEvent();
    else if (this.#owned) this.#signal?.addEventListener("abort", this);
  }

  #timeOut(): void {
    const timer = this.#timer;
    const fail = (): void => {
      if (this.#timer !== timer) return;
      this.#fail(new BodyError("timeout", `no data came for ${this.#idleTimeout} ms`, { offset: this.position }));
    };
    // The wait may be for our own channel, which has data but is giving way. If so, it wakes us within a turn.
    if (isAnyoneGivingWay()) void giveWay().then(fail);
    else fail();
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    void this.release(error);
    this.wake();
  }

  #stopTimer(): void {
    if (this.#timer === undefined) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
