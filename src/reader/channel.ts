// The synchronous inside of a ByteReader: a feed, the bytes taken from it but not yet used, and how it ended.
// After a failure or a cancel, every later poll throws the same error. All bytes pass through a channel, so this is
// also where work is counted, and where a pipeline gives way to the event loop.

import { type Bytes, checkAttached, isDetached, NO_BYTES, range, transferredError } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import type { TextContext } from "../text/options.ts";
import { giveWay, isOverdue } from "./event-loop.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "./feed.ts";

/**
 * The key under which a ByteReader shows its channel to stages, those of other copies of the package included.
 * Raise the number when Channel's public members change: an older copy then reads the reader as an async iterable.
 */
export const CHANNEL: unique symbol = /* @__PURE__ */ Symbol.for("bodywire.channel.1");

/** How much work a channel does between two looks at the clock. Work is counted in bytes consumed. */
const WORK_PER_CHECK = 32768;
/** What a read costs beside its bytes. */
const READ_WORK = 128;
/** An empty piece stands for a stage's work that produced nothing. */
const EMPTY_PIECE_WORK = 8192;

const UNLABELLED: TextContext = {};

/** A channel, or an `Input` on it. */
export type Cursor = Pick<Channel, "peek" | "consume" | "unread">;

export interface ChannelOptions {
  /** How the bytes become text. */
  text?: TextContext;
  /** Stages only borrow this reader: they leave it open when they finish, unless told to cancel it. */
  lent?: boolean;
  /** After an abort every read fails, even of buffered bytes. A read that is waiting is woken by the feed's `Input`. */
  signal?: AbortSignal;
}

export class Channel implements Waiter {
  readonly lent: boolean;
  /** The line reader changes this when it finds a byte-order mark. */
  text: TextContext;
  /** Drops the LF of a CRLF whose CR has already ended a line. Runs before the next read, and is false while it waits. */
  beforeRead: ((cursor: Cursor, waiter: Waiter) => boolean) | undefined;
  /** Bytes consumed so far. */
  position = 0;
  /** Changes whenever the result of an earlier `peek` may be out of date. `consume` alone does not change it. */
  version = 0;
  readonly #feed: Feed;
  readonly #signal: AbortSignal | undefined;
  /** The buffered bytes are the last `#left` of `#head`, followed by `#behind`, a stack whose top comes next. */
  #head = NO_BYTES;
  #left = 0;
  #behind: Bytes[] | undefined;
  /** There is nearly always one waiter, which then needs no list. */
  #waiter: Waiter | undefined;
  #otherWaiters: Set<Waiter> | undefined;
  #workLeft = WORK_PER_CHECK;
  #givingWay = false;
  #released = false;
  #state: "open" | "failed" | "closed" = "open";
  /** After a cancel this is only the message. An Error is slow to make, so it is made if somebody reads again. */
  #error: unknown;

  constructor(feed: Feed, options?: ChannelOptions) {
    this.#feed = feed;
    this.#signal = options?.signal;
    this.lent = options?.lent ?? false;
    this.text = options?.text ?? UNLABELLED;
  }

  /** So that a channel may be given wherever a reader may. */
  get [CHANNEL](): Channel {
    return this;
  }

  get ended(): boolean {
    return this.#released && this.#state !== "failed" && this.#left === 0 && !this.#behind?.length;
  }

  get hasBacklog(): boolean {
    return !this.#givingWay && this.#feed.hasBacklog === true;
  }

  /** The next bytes, never empty, without consuming them. */
  peek(waiter: Waiter): Polled<Bytes> {
    const head = this.#fill(waiter);
    if (!head || this.#left === head.length) return head;
    this.#head = this.#restOfHead();
    return this.#head;
  }

  /** Uses up the first `count` bytes of what `peek` gave. */
  consume(count: number): void {
    this.position += count;
    this.#workLeft -= count + READ_WORK;
    this.#left -= count;
    if (this.#left <= 0) this.#setHead(NO_BYTES);
  }

  take(waiter: Waiter, maxSize = Infinity): Polled<Bytes> {
    const head = this.#fill(waiter);
    if (!head) return head;
    const start = head.length - this.#left;
    const end = this.#left > maxSize ? start + maxSize : head.length;
    this.consume(end - start);
    return range(head, start, end);
  }

  /** Puts consumed bytes back at the front. */
  unread(bytes: Bytes): void {
    if (isDetached(bytes)) this.fail(transferredError());
    if (bytes.length === 0 || this.#state !== "open") return;
    this.#shelveHead();
    this.#setHead(bytes);
    this.position -= bytes.length;
  }

  /** Returns false while `beforeRead` waits for input. */
  runBeforeRead(cursor: Cursor, waiter: Waiter): boolean {
    const task = this.beforeRead;
    this.beforeRead = undefined;
    if (!task || task(cursor, waiter)) return true;
    this.beforeRead = task;
    return false;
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
    this.beforeRead = undefined;
    this.position = 0;
    return true;
  }

  wake(): void {
    const waiter = this.#waiter;
    const others = this.#otherWaiters;
    this.#waiter = this.#otherWaiters = undefined;
    waiter?.wake();
    if (others) for (const other of others) other.wake();
  }

  #fill(waiter: Waiter): Polled<Bytes> {
    if (this.beforeRead && !this.runBeforeRead(this, waiter)) return PENDING;
    this.version++;
    if (this.#state !== "open" || this.#signal) this.check();
    for (;;) {
      if (this.#workLeft <= 0 && this.#givesWay()) return this.#wait(waiter);
      if (this.#left > 0) {
        if (this.#head.length === 0) throw this.fail(transferredError());
        return this.#head;
      }
      let next: Polled<Bytes> = this.#behind?.pop();
      if (!next && this.#released) return null;
      try {
        next ??= this.#feed.poll(this);
        if (next?.length === 0) {
          checkAttached(next);
          this.#workLeft -= EMPTY_PIECE_WORK;
        }
      } catch (error) {
        this.fail(error);
      }
      // The poll has failed, or one of the user's callbacks has cancelled the reader during it.
      if (this.#state !== "open") this.check();
      if (next === PENDING) return this.#wait(waiter);
      if (next === null) {
        void this.#release();
        return null;
      }
      this.#setHead(next);
    }
  }

  #givesWay(): boolean {
    if (this.ended || !isOverdue()) {
      this.#workLeft = WORK_PER_CHECK;
      return false;
    }
    if (!this.#givingWay) {
      this.#givingWay = true;
      void giveWay().then(() => {
        this.#givingWay = false;
        this.#workLeft = WORK_PER_CHECK;
        this.wake();
      });
    }
    return true;
  }

  #wait(waiter: Waiter): typeof PENDING {
    this.#waiter ??= waiter;
    if (this.#waiter !== waiter) this.#otherWaiters = (this.#otherWaiters ?? new Set()).add(waiter);
    return PENDING;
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

  #setHead(bytes: Bytes): void {
    this.#head = bytes;
    this.#left = bytes.length;
  }

  /** If the head's buffer was transferred, it is returned unsliced, so that the next read reports the transfer. */
  #restOfHead(): Bytes {
    return this.#head.length > this.#left ? this.#head.subarray(-this.#left) : this.#head;
  }

  /** Moves what is left of the head to the top of `#behind`. */
  #shelveHead(): void {
    this.version++;
    if (this.#left === 0) return;
    this.#behind ??= [];
    this.#behind.push(this.#restOfHead());
    this.#setHead(NO_BYTES);
  }

  #takeBuffered(): Bytes[] | undefined {
    this.#shelveHead();
    const buffered = this.#behind;
    this.#behind = undefined;
    return buffered?.reverse();
  }
}
