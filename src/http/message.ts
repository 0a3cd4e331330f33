// The messages that are read, and what the encoders accept. A message that was read can be written again.

import type { TrailersInit } from "../chunked/encode.ts";
import type { Trailers } from "../chunked/trailers.ts";
import type { HeadersLike, RawHeaders } from "../headers/fields.ts";
import { toHeaders } from "../headers/lists.ts";
import { ByteReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import { type Feed, ignore } from "../reader/feed.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import type { HttpVersion, MessageHead } from "./head.ts";

export interface HttpMessage {
  version: HttpVersion;
  /** Describes `body` as it is read, after any decoding. Built on first use. The encoders see edits to it. */
  headers: Headers;
  /** As they were on the wire. */
  rawHeaders: RawHeaders;
  /** Readable until the next message is asked for. */
  body: ByteReader;
  /** A Content-Encoding was undone. */
  decoded: boolean;
  /** The connection may carry another message after this one. */
  keepAlive: boolean;
  /** Empty until the body has been read. */
  trailers: Headers;
  rawTrailers: RawHeaders;
}

export interface HttpRequest extends HttpMessage {
  method: string;
  target: string;
}

export interface HttpResponse extends HttpMessage {
  status: number;
  statusText: string;
}

export interface HttpMessageInit {
  headers?: HeadersLike;
  body?: ByteSource | null;
  trailers?: TrailersInit;
}

const NOTHING: Feed = { poll: () => null, release: ignore };

/**
 * The body of a message that has none. Writers know it by its class, so it survives a copy of the message.
 * @internal
 */
export class NoBody extends ByteReader {
  readonly requestMethod: string | undefined;

  constructor(requestMethod: string | undefined) {
    super(new Channel(NOTHING, { lent: true }));
    this.requestMethod = requestMethod;
  }
}

/** @internal */
export class Message implements HttpMessage {
  version: HttpVersion;
  rawHeaders: RawHeaders;
  rawTrailers: RawHeaders;
  body: ByteReader;
  decoded = false;
  keepAlive = false;
  declare headers: Headers;
  declare trailers: Headers;
  readonly #fields: RawHeaders;
  readonly #trailers: Trailers;
  #ownHeaders: Headers | undefined;
  #ownTrailers: Headers | undefined;

  constructor(head: MessageHead, fields: RawHeaders, body: ByteReader, trailers: Trailers) {
    this.version = head.version;
    this.rawHeaders = head.fields;
    this.rawTrailers = trailers.raw;
    this.body = body;
    this.#fields = fields;
    this.#trailers = trailers;
    // A spread copies only own properties. All messages share the accessors, so that V8 gives them one shape.
    Object.defineProperty(this, "headers", Message.#lazyHeaders);
    Object.defineProperty(this, "trailers", Message.#lazyTrailers);
  }

  /** A message's headers as they stand, without making a `Headers` that nobody asked for. */
  static headersOf(init: HttpMessageInit): HeadersLike | undefined {
    return #fields in init ? (init.#ownHeaders ?? init.#fields) : init.headers;
  }

  /** The same for trailers, which are filled in place. */
  static trailersOf(init: HttpMessageInit): TrailersInit | undefined {
    return #fields in init ? (init.#ownTrailers ?? init.#trailers.raw) : init.trailers;
  }

  static readonly #lazyHeaders: PropertyDescriptor = {
    enumerable: true,
    configurable: true,
    get(this: Message): Headers {
      this.#ownHeaders ??= toHeaders(this.#fields);
      return this.#ownHeaders;
    },
    set(this: Message, headers: Headers): void {
      this.#ownHeaders = headers;
    },
  };

  static readonly #lazyTrailers: PropertyDescriptor = {
    enumerable: true,
    configurable: true,
    get(this: Message): Headers {
      this.#ownTrailers ??= this.#trailers.headers;
      return this.#ownTrailers;
    },
    set(this: Message, trailers: Headers): void {
      this.#ownTrailers = trailers;
    },
  };
}
