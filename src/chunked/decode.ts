// The two faces of ChunkParser: a reader that pulls, and a synchronous decoder that is pushed to.

import { asBytes, type Bytes, NO_BYTES } from "../base/bytes.ts";
import type { RawHeaders } from "../headers/fields.ts";
import { ByteReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import type { Polled, Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { type ChunkedOptions, ChunkParser } from "./parser.ts";
import type { Trailers } from "./trailers.ts";

export interface ChunkedBody extends ByteReader {
  /** Empty until the body has been read. */
  readonly trailers: Headers;
  /** The same, as they were on the wire. */
  readonly rawTrailers: RawHeaders;
}

/**
 * Pulls a chunked body's data out of an input. After a fault in the framing, it throws for good.
 * @internal
 */
export class ChunkPuller {
  readonly #parser: ChunkParser;
  /** The input's version when the parser was given its bytes. Peeking again for each chunk would cost a view. */
  #version = 0;

  constructor(parser: ChunkParser) {
    this.#parser = parser;
  }

  get done(): boolean {
    return this.#parser.done;
  }

  poll(input: Input, waiter: Waiter): Polled<Bytes> {
    const parser = this.#parser;
    parser.check();
    if (parser.done) return null;
    if (parser.hasInput && this.#version === input.version) input.check();
    else {
      const bytes = input.peek(waiter);
      parser.give(bytes ?? NO_BYTES);
      if (bytes === null) parser.end();
      if (!bytes) return bytes;
      this.#version = input.version;
    }
    const start = parser.used;
    const data = parser.next();
    input.consume(parser.used - start);
    return data;
  }
}

class ChunkedReader extends ByteReader implements ChunkedBody {
  readonly #trailers: Trailers;

  constructor(channel: Channel, trailers: Trailers) {
    super(channel);
    this.#trailers = trailers;
  }

  get trailers(): Headers {
    return this.#trailers.headers;
  }

  get rawTrailers(): RawHeaders {
    return this.#trailers.raw;
  }
}

/** Undoes the chunked transfer coding. A borrowed reader is left on the first byte after the body. */
export function decodeChunked(source: ByteSource, options?: ChunkedOptions & ReadOptions): ChunkedBody {
  const parser = new ChunkParser(options);
  const puller = new ChunkPuller(parser);
  const input = new Input(source, options);
  const channel = new Channel(
    { poll: (waiter) => puller.poll(input, waiter), release: (reason) => input.release(reason) },
    { signal: options?.signal },
  );
  return new ChunkedReader(channel, parser.trailers);
}

/** Decodes one chunked body without I/O. After a failure, every later call throws that same error. */
export class ChunkedDecoder {
  readonly #parser: ChunkParser;
  readonly #onData: (bytes: Bytes) => void;
  #isWriting = false;

  /** `onData` may be given a view of the bytes that were written. */
  constructor(onData: (bytes: Bytes) => void, options?: ChunkedOptions) {
    if (typeof onData !== "function") throw new TypeError("onData must be a function");
    this.#onData = onData;
    this.#parser = new ChunkParser(options);
  }

  /** The final blank line has been read. */
  get done(): boolean {
    return this.#parser.done;
  }

  /** Empty until `done`. */
  get trailers(): Headers {
    return this.#parser.trailers.headers;
  }

  get rawTrailers(): RawHeaders {
    return this.#parser.trailers.raw;
  }

  /** Returns how many bytes were the body's. That is all of them, unless the body ends here. */
  write(chunk: Uint8Array): number {
    const parser = this.#parser;
    parser.check();
    if (this.#isWriting) throw new TypeError("write was called from inside a handler of the same decoder");
    parser.give(asBytes(chunk));
    this.#isWriting = true;
    try {
      while (parser.hasInput) {
        const data = parser.next();
        if (data.length > 0) this.#onData(data);
      }
      return parser.used;
    } catch (error) {
      throw parser.fail(error);
    } finally {
      this.#isWriting = false;
      parser.give(NO_BYTES);
    }
  }

  /** Says that the input has ended. Throws `truncated` unless the body is `done`. */
  end(): void {
    this.#parser.end();
  }
}
