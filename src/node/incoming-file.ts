// One file of a form, on its way from the parser to its consumer. That is usually a Node stream, which is made only
// when somebody asks for it: until then our own storage engines read the parser's bytes directly, as a feed.

import type { Bytes } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import type { PartHeaders } from "../multipart/read/part-head.ts";
import type { Channel } from "../reader/channel.ts";
import { type Feed, ignore, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { Input } from "../reader/input.ts";
import { PartStream } from "./file-stream.ts";

/** What a file needs of its form. */
export interface FileOwner extends Waiter {
  /** Whether parsing must go on even if nobody reads the current file. */
  readonly mustAdvance: boolean;
  readonly fileHwm: number | undefined;
  /** Whether `size` more bytes may be kept for a stream that nobody reads. PENDING holds the form up instead. */
  mayKeep(size: number): boolean | typeof PENDING;
  /** Fails the form for an error of the parser or the source, and gives what is reported for it. */
  fail(error: unknown): unknown;
}

export class IncomingFile implements Feed {
  readonly head: PartHeaders;
  /** By its first bytes, if there are rules for files. */
  detectedType: string | undefined;
  /** "whole" once every byte has left the parser, or every byte up to the size limit. */
  state: "open" | "whole" | "dropped" | "failed" = "open";
  /** Why the state is "failed". */
  error: unknown;
  /** Called when the state is no longer "open". */
  onSettled: () => void = ignore;
  /** Whether the stream is filled before its consumer has begun to read. */
  readsAhead = false;
  readonly #channel: Channel;
  readonly #owner: FileOwner;
  /** The bytes that the size limit still allows. */
  #room: number;
  #stream: PartStream | undefined;
  /** Who is reading this as a feed. */
  #reader: Waiter | undefined;
  /** Where the feed's bytes come from once the stream exists. */
  #streamInput: Input | undefined;

  constructor(head: PartHeaders, channel: Channel, maxSize: number, owner: FileOwner) {
    this.head = head;
    this.#channel = channel;
    this.#room = maxSize;
    this.#owner = owner;
  }

  get truncated(): boolean {
    return this.#stream?.truncated === true;
  }

  get stream(): PartStream {
    if (this.#stream) return this.#stream;
    const wake = (): void => this.#owner.wake();
    const stream = new PartStream(this.#owner.fileHwm, wake);
    this.#stream = stream;
    stream.wantsMore = this.readsAhead;
    // The form reports a failure too, so a stream that nobody listens to must not end the process.
    stream.on("error", ignore);
    stream.on("removeListener", wake);
    if (this.state === "whole") stream.push(null);
    else if (this.state !== "open") stream.destroy(this.error as Error | undefined);
    this.#reader?.wake();
    return stream;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    this.#reader = waiter;
    if (!this.#stream) {
      if (this.state === "failed") throw this.error;
      const bytes = this.state === "open" ? this.#peek(waiter) : null;
      if (bytes === null) this.#settle("whole");
      if (!bytes) return bytes;
      // Only the stream knows how to cut a file at the limit.
      if (bytes.length <= this.#room) return this.#consume(bytes);
    }
    this.#reader = undefined;
    this.#streamInput ??= new Input(this.stream);
    return this.#streamInput.poll(waiter);
  }

  /** Skips whatever is left of the file. */
  release(reason?: unknown): void {
    void this.#streamInput?.release(reason);
    this.#settle("dropped");
  }

  /** Passes the form's failure on to the consumer, unless it has been given the whole file. */
  abort(error: unknown): void {
    if (this.state !== "open") return;
    this.error = error;
    this.#settle("failed");
    this.#stream?.destroy(error as Error);
    this.#reader?.wake();
  }

  /** Moves bytes into the stream as fast as it is read. Gives true when the form may go on to its next part. */
  pump(waiter: Waiter): true | typeof PENDING {
    while (this.state === "open") {
      if (!this.#stream && (this.#reader || !this.#owner.mustAdvance)) return PENDING;
      const { stream } = this;
      if (stream.destroyed) this.#settle("dropped");
      else if (this.#pumpOnce(stream, waiter) === PENDING) return PENDING;
    }
    return true;
  }

  #pumpOnce(stream: PartStream, waiter: Waiter): true | typeof PENDING {
    const isUnread = this.#owner.mustAdvance && !hasConsumer(stream);
    const bytes = this.#peek(waiter);
    // The end is pushed without demand, unless the stream has had no bytes yet: its consumer may then still be looking
    // at the fields before this file.
    const isWanted = stream.wantsMore || isUnread || (bytes === null && stream.bytesRead > 0);
    if (bytes === PENDING || !isWanted) return PENDING;
    if (bytes && isUnread) {
      const mayKeep = this.#owner.mayKeep(bytes.length);
      if (mayKeep === false) stream.destroy(new BodyError("closed", UNREAD));
      if (!mayKeep) return mayKeep === PENDING ? PENDING : true;
    }
    if (bytes) {
      const room = this.#room;
      stream.feed(this.#consume(bytes), room);
      if (bytes.length <= room) return true;
      stream.truncate();
    }
    this.#settle("whole");
    stream.push(null);
    return true;
  }

  #peek(waiter: Waiter): Polled<Bytes> {
    try {
      return this.#channel.peek(waiter);
    } catch (error) {
      throw this.#owner.fail(error);
    }
  }

  #consume(bytes: Bytes): Bytes {
    this.#channel.consume(bytes.length);
    this.#room -= bytes.length;
    return bytes;
  }

  #settle(state: Exclude<IncomingFile["state"], "open">): void {
    if (this.state !== "open") return;
    this.state = state;
    this.onSettled();
    this.#owner.wake();
  }
}

const UNREAD = "the form went on without this file; read each file before asking for the next part or replying";

function hasConsumer(stream: PartStream): boolean {
  return stream.readableFlowing === true || stream.listenerCount("data") > 0 || stream.listenerCount("readable") > 0;
}
