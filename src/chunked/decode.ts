// The public forms of ChunkParser: `decodeChunked` reads a source, and `ChunkedDecoder` is written to.

import { asBytes, type Bytes, NO_BYTES, transferredError } from "../base/bytes.ts";
import type { RawHeaders } from "../headers/fields.ts";
import { ByteReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import type { Feed, Polled, Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { unwrappedText } from "../text/unwrapped.ts";
import { type ChunkedOptions, ChunkParser } from "./parser.ts";
import type { Trailers } from "./trailers.ts";

export interface ChunkedBody extends ByteReader {
  /** Empty until the body has been read. */
  readonly trailers: Headers;
  /** The same, as they were on the wire. */
  readonly rawTrailers: RawHeaders;
}

/**
 * The input is peeked again only after this many bytes. A peek for each chunk would allocate a view, but without any
 * the input could not give way to the event loop.
 */
const BYTES_PER_PEEK = 65536;

/**
 * Feeds a parser from an input. It is not a generator stage, which would decode chunks of 1 KiB a quarter slower.
 * @internal
 */
export class ChunkedInputDecoder {
  readonly #parser: ChunkParser;
  /** The input's version at the last peek. While it is unchanged, the parser's bytes are still the next ones. */
  #version = 0;

  constructor(parser: ChunkParser) {
    this.#parser = parser;
  }

  get done(): boolean {
    return this.#parser.done;
  }

  poll(input: Input, waiter: Waiter): Polled<Bytes> {
    const parser = this.#parser;
    parser.throwIfFailed();
    if (parser.done) return null;
    if (parser.hasInput && parser.used < BYTES_PER_PEEK && this.#version === input.version) input.check();
    else {
      const bytes = input.peek(waiter);
      parser.setInput(bytes ?? NO_BYTES);
      if (bytes === null) parser.end();
      if (!bytes) return bytes;
      this.#version = input.version;
    }
    const start = parser.used;
    const data = parser.next();
    input.consume(parser.used - start);
    return parser.done ? null : data;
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
  const decoder = new ChunkedInputDecoder(parser);
  const input = new Input(source, options);
  const feed: Feed = { poll: (waiter) => decoder.poll(input, waiter), release: (reason) => input.release(reason) };
  const channel = new Channel(feed, { signal: options?.signal, text: unwrappedText(input.text) });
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

  /** Returns how many of the bytes belong to the body: all of them, unless the body ends in this chunk. */
  write(chunk: Uint8Array): number {
    const parser = this.#parser;
    parser.throwIfFailed();
    if (this.#isWriting) throw new TypeError("write was called from inside a handler of the same decoder");
    const bytes = asBytes(chunk);
    const size = bytes.length;
    parser.setInput(bytes);
    this.#isWriting = true;
    try {
      while (parser.hasInput) {
        const data = parser.next();
        if (data.length > 0) this.#onData(data);
      }
      // A transferred array looks empty, which ends the loop early.
      if (parser.used < size && !parser.done) throw transferredError();
      return parser.used;
    } catch (error) {
      throw parser.fail(error);
    } finally {
      this.#isWriting = false;
      parser.setInput(NO_BYTES);
    }
  }

  /** Says that the input has ended. Throws `truncated` unless the body is `done`. */
  end(): void {
    this.#parser.end();
  }
}
