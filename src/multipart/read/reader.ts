// Feeds a synchronous parser from a source, only as fast as the parts are read. One write may find many parts; they
// wait in a queue, and so does an error that came behind them.

import { type Bytes, range } from "../../base/bytes.ts";
import { Queue } from "../../base/queue.ts";
import { Channel } from "../../reader/channel.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../../reader/feed.ts";
import type { Input } from "../../reader/input.ts";
import type { ChunkWriter, PartSink } from "./core.ts";
import { PartReader } from "./part.ts";
import type { PartHeaders } from "./part-head.ts";

/** The most that is parsed in one go. The event loop can have a turn only between two writes. */
const WRITE_SIZE = 65536;
/** When chunks are already waiting in the source, one read of a part parses ahead, up to either of these. */
const CATCH_UP_SIZE = 262144;
const CATCH_UP_CHUNKS = 32;

/** The source of one part's reader: the content that has been parsed and not yet read. */
class PartFeed implements Feed {
  /** Undefined once the part is closed, so that the rest of it is dropped. */
  pieces: Queue<Bytes> | undefined = new Queue();
  complete = false;
  readonly head: PartHeaders;
  readonly #reader: MultipartReader<unknown>;

  constructor(reader: MultipartReader<unknown>, head: PartHeaders) {
    this.#reader = reader;
    this.head = head;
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

/** A subclass may queue entries of its own between the parts. `Other` is their type. */
export class MultipartReader<Other = never> implements PartSink {
  protected readonly found = new Queue<PartFeed | Other>();
  readonly #input: Input;
  readonly #signal: AbortSignal | undefined;
  #parser!: ChunkWriter;
  #writing: PartFeed | undefined;
  #handedOut: Channel | undefined;
  #ended = false;
  #failure: { error: unknown } | undefined;

  constructor(input: Input, signal: AbortSignal | undefined) {
    this.#input = input;
    this.#signal = signal;
  }

  /** Must be called before `poll`, with a parser that reports to this reader. */
  use(parser: ChunkWriter): void {
    this.#parser = parser;
  }

  /** Closes the previous part, skips what is left of it, and gives the next. */
  poll(waiter: Waiter): Polled<PartReader | Other> {
    if (this.#handedOut) this.#closePart("the next part was asked for; read each part before moving on");
    while (this.found.size === 0) {
      if (this.#ended) return null;
      if (!this.advance(waiter)) return PENDING;
    }
    if (this.#signal?.aborted) throw this.#signal.reason;
    const next = this.found.shift() as PartFeed | Other;
    if (!(next instanceof PartFeed)) return next;
    this.#handedOut = new Channel(next, { lent: true, signal: this.#signal, text: next.head.textContext() });
    return new PartReader(next.head, this.#handedOut);
  }

  /** Parses some more. False if the source has nothing yet. Throws if an earlier call met a fault. */
  advance(waiter: Waiter): boolean {
    if (this.#failure) throw this.#failure.error;
    try {
      const chunk = this.#input.peek(waiter);
      if (chunk === PENDING) return false;
      if (chunk === null) {
        this.#parser.end();
        this.#ended = true;
        void this.#input.release();
      } else {
        const size = Math.min(chunk.length, WRITE_SIZE);
        this.#input.consume(size);
        this.#parser.write(range(chunk, 0, size));
      }
    } catch (error) {
      this.#failure = { error };
      void this.#input.release(error);
    }
    return true;
  }

  /** As `advance`. Chunks that have piled up cost less in one go than with a promise between each two. */
  advanceInPart(waiter: Waiter, part: { complete: boolean }): boolean {
    const input = this.#input;
    const stop = input.position + CATCH_UP_SIZE;
    if (!this.advance(waiter)) return false;
    for (let count = 1; count < CATCH_UP_CHUNKS && input.position < stop; count++) {
      if (!input.hasBacklog || this.#failure || part.complete) break;
      this.advance(waiter);
    }
    return true;
  }

  close(reason?: unknown): void | Promise<void> {
    this.#closePart("the loop over the parts has ended; read each part inside it");
    return this.#input.release(reason);
  }

  onPart(head: PartHeaders): void {
    this.#writing = new PartFeed(this, head);
    this.found.push(this.#writing);
  }

  onData(bytes: Bytes): void {
    this.#writing?.pieces?.push(bytes);
  }

  onPartEnd(): void {
    (this.#writing as PartFeed).complete = true;
  }

  #closePart(why: string): void {
    const channel = this.#handedOut;
    this.#handedOut = undefined;
    void channel?.cancel(undefined, why);
  }
}
