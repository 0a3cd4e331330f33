// Drives the core from a source, only as fast as the parts are read. One write may find many parts; they wait in a
// queue, and so does an error that came behind them.

import { type Bytes, range } from "../../base/bytes.ts";
import { Queue } from "../../base/queue.ts";
import { charsetOf } from "../../headers/parameters.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { Channel } from "../../reader/channel.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../../reader/feed.ts";
import type { Input } from "../../reader/input.ts";
import { CameraCore } from "./camera.ts";
import { MultipartCore, type PartSink } from "./core.ts";
import type { Limits } from "./limits.ts";
import { PartReader } from "./part.ts";
import type { PartHeaders } from "./part-head.ts";

/** The most that is parsed ahead of the reader. */
const WRITE_SIZE = 262144;
/** The most of a backlog that one read of a part works through. */
const CATCH_UP_SIZE = 32768;
/** A field of this name gives the charset of the fields after it (RFC 7578 §4.6). */
export const CHARSET_FIELD = "_charset_";
const LONGEST_CHARSET = 64;

/** One part's share of what has been parsed. */
class PartFeed implements Feed {
  /** Undefined once nobody will read them. */
  pieces: Queue<Bytes> | undefined = new Queue();
  complete = false;
  readonly head: PartHeaders;
  readonly charset: string | undefined;
  readonly #reader: MultipartReader;

  constructor(reader: MultipartReader, head: PartHeaders, charset: string | undefined) {
    this.#reader = reader;
    this.head = head;
    this.charset = charset;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    while (!this.pieces?.size) {
      if (this.complete || !this.pieces) return null;
      if (!this.#reader.advanceInPart(waiter, this)) return PENDING;
    }
    return this.pieces.shift();
  }

  release(): void {
    this.pieces = undefined;
  }
}

export class MultipartReader implements PartSink {
  readonly #input: Input;
  readonly #core: MultipartCore | CameraCore;
  readonly #signal: AbortSignal | undefined;
  /** A field that was taken whole stands here as two strings, its name and its value. */
  protected readonly found = new Queue<PartFeed | string>();
  #writing: PartFeed | undefined;
  #writingCharset = false;
  #handedOut: Channel | undefined;
  /** The latest `_charset_` field's value, or what has come of it. */
  protected charset = "";
  #ended = false;
  #failure: { error: unknown } | undefined;

  constructor(input: Input, boundary: string, limits: Limits, signal: AbortSignal | undefined, isLive = false) {
    this.#input = input;
    const Core = isLive && /^--./.test(boundary) ? CameraCore : MultipartCore;
    this.#core = new Core(boundary, this, limits);
    this.#signal = signal;
  }

  /**
   * Closes the part before, skips what is left of it, and gives the next.
   * A subclass may give a field's name instead, and then `takeValue` must follow.
   */
  poll(waiter: Waiter): Polled<PartReader | string> {
    if (this.#handedOut) this.#closePart("the next part was asked for; read each part before moving on");
    while (this.found.size === 0) {
      if (this.#ended) return null;
      if (!this.advance(waiter)) return PENDING;
    }
    if (this.#signal?.aborted) throw this.#signal.reason;
    const next = this.found.shift() as PartFeed | string;
    if (typeof next === "string") return next;
    this.#handedOut = new Channel(next, { lent: true, signal: this.#signal, charset: next.charset });
    return new PartReader(next.head, this.#handedOut);
  }

  takeValue(): string {
    return this.found.shift() as string;
  }

  /** Parses some more. False if the source has nothing yet. Throws if an earlier call met a fault. */
  advance(waiter: Waiter): boolean {
    if (this.#failure) throw this.#failure.error;
    try {
      const chunk = this.#input.peek(waiter);
      if (chunk === PENDING) return false;
      if (chunk === null) {
        this.#core.end();
        this.#ended = true;
        void this.#input.release();
      } else {
        const size = Math.min(chunk.length, WRITE_SIZE);
        this.#input.consume(size);
        this.#core.write(range(chunk, 0, size));
      }
    } catch (error) {
      this.#failure = { error };
      void this.#input.release(error);
    }
    return true;
  }

  /** As `advance`. Small chunks that have piled up cost less in one go than with a promise between each two. */
  advanceInPart(waiter: Waiter, part: { complete: boolean }): boolean {
    const input = this.#input;
    const stop = input.position + CATCH_UP_SIZE;
    if (!this.advance(waiter)) return false;
    while (input.position < stop && input.hasBacklog && !this.#failure && !part.complete) this.advance(waiter);
    return true;
  }

  close(reason?: unknown): void | Promise<void> {
    this.#closePart("the loop over the parts has ended; read each part inside it");
    return this.#input.release(reason);
  }

  onPart(head: PartHeaders): void {
    this.#writing = new PartFeed(this, head, charsetOf(head.contentType) ?? (this.charset || undefined));
    this.found.push(this.#writing);
    this.#writingCharset = !head.isFile && head.name === CHARSET_FIELD;
    if (this.#writingCharset) this.charset = "";
  }

  onData(bytes: Bytes): void {
    const part = this.#writing as PartFeed;
    part.pieces?.push(bytes);
    if (!this.#writingCharset) return;
    this.charset += decodeLatin1(bytes, 0, Math.min(bytes.length, LONGEST_CHARSET - this.charset.length));
  }

  onPartEnd(): void {
    const part = this.#writing as PartFeed;
    part.complete = true;
  }

  #closePart(why: string): void {
    const channel = this.#handedOut;
    this.#handedOut = undefined;
    void channel?.cancel(undefined, why);
  }
}
