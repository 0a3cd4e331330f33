// Reads messages off a connection, one after another. Offsets in errors count from the start of the message.

import { BodyError, quote } from "../base/errors.ts";
import { flagOption, GIB, KIB, limitOption } from "../base/limits.ts";
import { ChunkedInputDecoder } from "../chunked/decode.ts";
import { ChunkParser } from "../chunked/parser.ts";
import { Trailers } from "../chunked/trailers.ts";
import {
  type ContentCodingLimits,
  codingLimits,
  findUnknownCoding,
  listCodings,
  undoCodings,
} from "../codings/content.ts";
import { findHeader } from "../headers/fields.ts";
import { withoutHeader } from "../headers/lists.ts";
import { charsetOf } from "../headers/parameters.ts";
import { ByteReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { channelOf, Input, type ReadOptions } from "../reader/input.ts";
import { ReadQueue } from "../reader/read-queue.ts";
import { type BodyDecoder, lengthDecoder } from "./body.ts";
import { type BodyLength, checkRequestMethod, type Framing, framingOf } from "./framing.ts";
import { MessageHead } from "./head.ts";
import { type HttpRequest, type HttpResponse, Message, NoBody } from "./message.ts";

/** The read options cover the head and the body. */
export interface ReadRequestOptions extends ReadOptions, ContentCodingLimits {
  /** Whether a known Content-Encoding is undone. True by default; a proxy that passes bodies on wants false. */
  decode?: boolean;
  /** Accepts bare LF line ends, folded lines in a request, and a response whose length is unusable. */
  lenient?: boolean;
  /** The bytes of the head: 64 KiB by default. If given, it limits chunk-size lines and trailers too. */
  maxHeaderSize?: number;
  /** As in `decodeChunked`. */
  maxChunkOverhead?: number;
}

export interface ReadResponseOptions extends ReadRequestOptions {
  /** The method of the request that this answers. It matters for HEAD and CONNECT. */
  requestMethod?: string;
}

/** The state that lasts from one message to the next. */
class Connection {
  readonly reads = new ReadQueue();
  /** The last body that was handed out, and the decoder of its framing. */
  body: Channel | undefined;
  decoder: BodyDecoder | undefined;
  /** Set once it is unknown where the next message starts. */
  failure: { error: unknown } | undefined;
}

const connections = /* @__PURE__ */ new WeakMap<Channel, Connection>();

/** One call of `readRequest` or `readResponse`. */
class MessageReader {
  readonly #channel: Channel;
  readonly #connection: Connection;
  readonly #options: ReadResponseOptions;
  readonly #lenient: boolean;
  readonly #requestMethod: string | undefined;
  /** Undefined if bodies are to be left encoded. */
  readonly #codingLimits: Required<ContentCodingLimits> | undefined;
  readonly #head: MessageHead;
  readonly #input: Input;
  /** Reads the rest of the previous body, through an input of its own so that `onProgress` does not count it. */
  #skipInput: Input | undefined;

  constructor(channel: Channel, connection: Connection, isRequest: boolean, options: ReadResponseOptions) {
    this.#channel = channel;
    this.#connection = connection;
    this.#options = options;
    this.#lenient = flagOption("lenient", options.lenient);
    this.#requestMethod = isRequest ? undefined : checkRequestMethod(options.requestMethod);
    this.#head = new MessageHead(
      isRequest,
      limitOption("maxHeaderSize", options.maxHeaderSize, 64 * KIB),
      this.#lenient,
    );
    const limits = codingLimits(options, isRequest ? GIB : Infinity);
    this.#codingLimits = flagOption("decode", options.decode, true) ? limits : undefined;
    // Checked now, or a mistake would show only once a peer sent chunks.
    limitOption("maxChunkOverhead", options.maxChunkOverhead, 0);
    this.#input = new Input(channel, options, true);
  }

  step(waiter: Waiter): Polled<Message> {
    try {
      const framing = this.#skipLastBody(waiter) && this.#readHead(waiter);
      if (framing === null) void this.#input.release();
      return framing && this.#makeMessage(framing);
    } catch (error) {
      void this.#skipInput?.release();
      void this.#input.release(error);
      throw error;
    }
  }

  #skipLastBody(waiter: Waiter): true | typeof PENDING {
    const connection = this.#connection;
    const { failure, body, decoder } = connection;
    if (failure) throw failure.error;
    if (!decoder) return true;
    if (!body?.ended) void body?.cancel(undefined, "the body was skipped when the next message was asked for");
    const { signal, idleTimeout } = this.#options;
    this.#skipInput ??= new Input(this.#channel, { signal, idleTimeout }, true);
    for (let bytes: Polled<unknown>; bytes !== null; ) {
      bytes = decoder.poll(this.#skipInput, waiter);
      if (bytes === PENDING) return PENDING;
    }
    void this.#skipInput.release();
    connection.body = connection.decoder = undefined;
    return true;
  }

  #readHead(waiter: Waiter): Polled<Framing> {
    const head = this.#head;
    const input = this.#input;
    // A timeout or an abort before the first byte of a head leaves the connection usable.
    let isBetweenMessages = false;
    try {
      while (!head.done) {
        isBetweenMessages = !head.begun;
        const bytes = input.peek(waiter);
        if (bytes === PENDING || (bytes === null && isBetweenMessages)) return bytes;
        if (bytes === null) throw new BodyError("truncated", "the connection ended in a head", { offset: head.size });
        isBetweenMessages = false;
        input.consume(head.write(bytes, 0));
      }
      // `findHeader` joins repeats with ", ", and a valid host holds no blank.
      const host = head.isRequest ? findHeader(head.fields, "host") : undefined;
      if (host?.includes(" ")) {
        throw new BodyError("malformed", `the request names more than one host: ${quote(host)}`, { offset: head.size });
      }
      return framingOf(head, this.#requestMethod, this.#lenient);
    } catch (error) {
      if (!isBetweenMessages) this.#connection.failure = { error };
      throw error;
    }
  }

  #openBody(length: BodyLength, trailers: Trailers): Feed {
    const { lenient, maxHeaderSize, maxChunkOverhead } = this.#options;
    const offset = this.#head.size;
    const input = this.#input;
    const decoder =
      length === "chunked"
        ? new ChunkedInputDecoder(new ChunkParser({ lenient, maxHeaderSize, maxChunkOverhead }, offset, trailers))
        : lengthDecoder(length === "close" ? Infinity : length, offset);
    this.#connection.decoder = decoder;
    // The decoder has counted what the body's reader buffered, so unread bytes must not go back to the connection.
    return { poll: (waiter) => decoder.poll(input, waiter), release: (reason) => input.release(reason) };
  }

  #makeMessage({ length, fields, keepAlive, stillCoded }: Framing): Message {
    const head = this.#head;
    const trailers = new Trailers();
    let body: ByteReader;
    let decoded = false;
    if (length === undefined || length === 0) void this.#input.release();
    if (length === undefined) body = new NoBody(this.#requestMethod);
    else {
      let feed = this.#openBody(length, trailers);
      const contentEncoding = findHeader(fields, "content-encoding");
      // A range is cut from the encoded bytes, and cannot be decoded alone.
      if (contentEncoding && this.#codingLimits && !stillCoded && head.status !== 206) {
        const codings = listCodings(contentEncoding);
        decoded = codings.length > 0 && findUnknownCoding(codings) === undefined;
        if (decoded) {
          feed = undoCodings(feed, codings, this.#codingLimits);
          fields = withoutHeader(withoutHeader(fields, "content-encoding"), "content-length");
        }
      }
      // Some servers repeat the header, and the comma that joins the repeats is no part of a charset.
      const charset = charsetOf(findHeader(fields, "content-type")?.replaceAll(",", ";"));
      const channel = new Channel(feed, { lent: true, signal: this.#options.signal, charset });
      this.#connection.body = length === 0 ? undefined : channel;
      body = new ByteReader(channel);
    }
    const message = new Message(head, fields, body, trailers) as Message & Partial<HttpRequest & HttpResponse>;
    message.decoded = decoded;
    message.keepAlive = keepAlive;
    if (head.isRequest) {
      message.method = head.method;
      message.target = head.target;
    } else {
      message.status = head.status;
      message.statusText = head.statusText;
    }
    return message;
  }
}

function readMessage(reader: ByteReader, isRequest: boolean, options?: ReadResponseOptions): Promise<unknown> {
  try {
    const channel = channelOf(reader);
    if (!channel) throw new TypeError("the connection must be a ByteReader, the same one for all of its messages");
    let connection = connections.get(channel);
    if (!connection) {
      connection = new Connection();
      connections.set(channel, connection);
    }
    const messageReader = new MessageReader(channel, connection, isRequest, options ?? {});
    return connection.reads.run((waiter) => messageReader.step(waiter));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Skips what is unread of the message before, and reads a head. Null at a clean end of the connection. */
export function readRequest(connection: ByteReader, options?: ReadRequestOptions): Promise<HttpRequest | null> {
  return readMessage(connection, true, options) as Promise<HttpRequest | null>;
}

/** As `readRequest`. An interim (1xx) response is a message of its own. */
export function readResponse(connection: ByteReader, options?: ReadResponseOptions): Promise<HttpResponse | null> {
  return readMessage(connection, false, options) as Promise<HttpResponse | null>;
}
