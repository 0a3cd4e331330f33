// The messages that are read, and what the encoders accept. A message that was read can be written again.

import type { TrailersInit } from "../chunked/encode.ts";
import type { Trailers } from "../chunked/trailers.ts";
import type { HeadersLike, RawHeaders } from "../headers/fields.ts";
import { toHeaders } from "../headers/lists.ts";
import { ByteReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import { type Feed, ignore } from "../reader/feed.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import type { Head, HttpVersion } from "./head.ts";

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
 * The body of a message that has none. The encoders look for it on `body`, because that survives a spread.
 * @internal
 */
export class NoBody extends ByteReader {
  readonly isAbsentBody = true;
  readonly requestMethod: string | undefined;

  constructor(requestMethod: string | undefined) {
    super(new Channel(NOTHING, { lent: true }));
    this.requestMethod = requestMethod;
  }
}

/**
 * Decides by shape, as the body may come from another copy of the package.
 * @internal
 */
export function isNoBody(body: unknown): body is NoBody {
  return (body as Partial<NoBody> | null | undefined)?.isAbsentBody === true;
}

/**
 * A request whose target came with bytes above ASCII has that target under this key too, where a spread copies it.
 * @internal
 */
export const RECEIVED_TARGET: unique symbol = /* @__PURE__ */ Symbol.for("bodywire.receivedTarget");

/**
 * A message that was read: a request with `method` and `target`, or a response with `status` and `statusText`.
 * @internal
 */
export class Message implements HttpMessage {
  version: HttpVersion;
  rawHeaders: RawHeaders;
  rawTrailers: RawHeaders;
  body: ByteReader;
  decoded: boolean;
  keepAlive: boolean;
  declare headers: Headers;
  declare trailers: Headers;
  declare method?: string;
  declare target?: string;
  declare status?: number;
  declare statusText?: string;
  readonly #fields: RawHeaders;
  readonly #trailers: Trailers;
  #ownHeaders: Headers | undefined;
  #ownTrailers: Headers | undefined;

  /** `fields` are those of the head that describe `body` as it is read. */
  constructor(
    head: Head,
    fields: RawHeaders,
    body: ByteReader,
    trailers: Trailers,
    keepAlive: boolean,
    decoded: boolean,
  ) {
    this.version = head.version;
    this.rawHeaders = head.fields;
    this.rawTrailers = trailers.raw;
    this.body = body;
    this.decoded = decoded;
    this.keepAlive = keepAlive;
    this.#fields = fields;
    this.#trailers = trailers;
    // A spread copies only own properties. All messages share the accessors, so that V8 gives them one shape.
    Object.defineProperty(this, "headers", Message.#lazyHeaders);
    Object.defineProperty(this, "trailers", Message.#lazyTrailers);
    if (head.isRequest) {
      this.method = head.method;
      this.target = head.target;
      if (!head.isTargetAscii) Object.assign(this, { [RECEIVED_TARGET]: head.target });
    } else {
      this.status = head.status;
      this.statusText = head.statusText;
    }
  }

  /** For the encoders: the headers and trailers as they stand, without making a `Headers` that nobody asked for. */
  fieldsToWrite(): Pick<HttpMessageInit, "headers" | "trailers"> {
    return { headers: this.#ownHeaders ?? this.#fields, trailers: this.#ownTrailers ?? this.#trailers.raw };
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
