// The synchronous inside of a ByteReader: a feed, the bytes taken from it but not yet used, and how it ended.
// After a failure or a cancel, every later poll throws the same error.

import { type Bytes, NO_BYTES, range } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "./feed.ts";

/** The key under which a ByteReader shows its channel to stages. */
export const CHANNEL: unique symbol = /* @__PURE__ */ Symbol("channel");

export interface ChannelOptions {
  /** The reader outlives the stages that read it: they leave it open when they finish, unless told to cancel it. */
  lent?: boolean;
  /** After an abort every read fails, even of buffered bytes. A read that is waiting is woken by the feed's `Input`. */
  signal?: AbortSignal;
  /** The charset of `text` and `readLine`. */
  charset?: string;
}

export class Channel implements Waiter {
  readonly lent: boolean;
  /** The line reader changes this when it finds a byte-order mark. */
  charset: string | undefined;
  /** Bytes consumed so far. */
  position = 0;
  /** Changes whenever the result of an earlier `peek` may be out of date. `consume` alone does not change it. */
  version = 0;
  readonly #feed: Feed;
  readonly #signal: AbortSignal | undefined;
  /** The buffered bytes are `#head` from `#offset` on, followed by `#behind`, a stack whose top comes next. */
  #head = NO_BYTES;
  #offset = 0;
  #behind: Bytes[] | undefined;
  #waiters: Waiter[] | undefined;
  #released = false;
  #state: "open" | "failed" | "closed" = "open";
  /** After a cancel this is only the message. An Error is slow to make, so it is made if somebody reads again. */
  #error: unknown;

  constructor(feed: Feed, options?: ChannelOptions) {
    this.#feed = feed;
    this.#signal = options?.signal;
    this.lent = options?.lent ?? false;
    this.charset = options?.charset;
  }

  get ended(): boolean {
    return this.#released && this.#state !== "failed" && this.#offset === this.#head.length && !this.#behind?.length;
  }

  get hasBacklog(): boolean {
    return this.#feed.hasBacklog === true;
  }

  /** The next bytes, never empty, without consuming them. */
  peek(waiter: Waiter): Polled<Bytes> {
    const head = this.#fill(waiter);
    if (!head || this.#offset === 0) return head;
    this.#head = head.subarray(this.#offset);
    this.#offset = 0;
    return this.#head;
  }

  /** Uses up the first `count` bytes of what `peek` gave. */
  consume(count: number): void {
    this.position += count;
    this.#offset += count;
    if (this.#offset >= this.#head.length) {
      this.#head = NO_BYTES;
      this.#offset = 0;
    }
  }

  take(waiter: Waiter, maxSize = Infinity): Polled<Bytes> {
    const head = this.#fill(waiter);
    if (!head) return head;
    const start = this.#offset;
    const end = head.length - start > maxSize ? start + maxSize : head.length;
    this.consume(end - start);
    return range(head, start, end);
  }

  /** Puts consumed bytes back at the front. */
  unread(bytes: Bytes): void {
    if (bytes.length === 0 || this.#state !== "open") return;
    this.version++;
    if (this.#head.length > 0) {
      this.#behind ??= [];
      this.#behind.push(range(this.#head, this.#offset, this.#head.length));
    }
    this.#head = bytes;
    this.#offset = 0;
    this.position -= bytes.length;
  }

  /** Throws the error that a read would. */
  check(): void {
    if (this.#state === "open") {
      if (!this.#signal?.aborted || this.ended) return;
      this.fail(this.#signal.reason);
    }
    if (this.#state === "closed" && typeof this.#error === "string") this.#error = new BodyError("closed", this.#error);
    throw this.#error;
  }

  /** Returns `error`, to be thrown. */
  fail(error: unknown): unknown {
    void this.#stop("failed", error, error);
    return error;
  }

  cancel(reason?: unknown, message = "the reader was cancelled"): void | Promise<void> {
    return this.#stop("closed", message, reason);
  }

  restart(): boolean {
    this.check();
    if (!this.#feed.restart?.()) return false;
    this.#takeBuffered();
    this.#released = false;
    this.position = 0;
    return true;
  }

  wake(): void {
    const waiters = this.#waiters;
    this.#waiters = undefined;
    if (waiters) for (const waiter of waiters) waiter.wake();
  }

  #fill(waiter: Waiter): Polled<Bytes> {
    this.version++;
    this.check();
    while (this.#head.length === 0) {
      let next: Polled<Bytes> = this.#behind?.pop();
      if (!next) {
        if (this.#released) return null;
        try {
          next = this.#feed.poll(this);
        } catch (error) {
          this.fail(error);
        }
        // The poll has failed, or one of the user's callbacks has cancelled the reader during it.
        if (this.#state !== "open") this.check();
      }
      if (next === PENDING) {
        if (!this.#waiters) this.#waiters = [waiter];
        else if (!this.#waiters.includes(waiter)) this.#waiters.push(waiter);
        return PENDING;
      }
      if (next === null) {
        void this.#release();
        return null;
      }
      this.#head = next;
    }
    return this.#head;
  }

  #stop(state: "failed" | "closed", error: unknown, reason: unknown): void | Promise<void> {
    if (this.#state !== "open") return;
    this.#state = state;
    this.#error = error;
    const released = this.#release(reason, this.#takeBuffered());
    this.wake();
    return released;
  }

  #release(reason?: unknown, unread?: Bytes[]): void | Promise<void> {
    if (this.#released) return;
    this.#released = true;
    return this.#feed.release(reason, unread);
  }

  #takeBuffered(): Bytes[] {
    const buffered = this.#behind ?? [];
    this.version++;
    if (this.#head.length > 0) buffered.push(range(this.#head, this.#offset, this.#head.length));
    this.#head = NO_BYTES;
    this.#offset = 0;
    this.#behind = undefined;
    return buffered.reverse();
  }
}
