// Reads messages off a connection, one after another. Offsets in errors count from the start of the message.

import { BodyError, quote } from "../base/errors.ts";
import { flagOption, GIB, KIB, limitOption } from "../base/limits.ts";
import { ChunkedInputDecoder } from "../chunked/decode.ts";
import { ChunkParser } from "../chunked/parser.ts";
import { Trailers } from "../chunked/trailers.ts";
import {
  type CodingSettings,
  type ContentCodingOptions,
  codingSettings,
  findUnknownCoding,
  listCodings,
  undoCodings,
} from "../codings/content.ts";
import type { Leniency } from "../headers/http-block-parser.ts";
import { inflateKernel } from "../kernels/inflate/index.ts";
import { ByteReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import { BodyFeed, LengthDecoder } from "./body.ts";
import { type Connection, connectionOf } from "./connection.ts";
import { fieldsAfterDecoding, findCompression, textContextOf } from "./content.ts";
import { type BodyLength, checkRequestMethod, type Framing, framingOf } from "./framing.ts";
import { type Head, HeadParser } from "./head.ts";
import { type HttpRequest, type HttpResponse, Message, NoBody } from "./message.ts";
import { parseUsualHead } from "./usual-head.ts";

/** The read options cover the head and the body. */
export interface ReadRequestOptions extends ReadOptions, ContentCodingOptions {
  /** Whether a known Content-Encoding is undone. True by default; a proxy that passes bodies on wants false. */
  decode?: boolean;
  /** Accepts bare LF line ends and folded lines, reads a response as browsers do, and lets a `Part` frame a message. */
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

/** Reads a message with one set of options. Once `step` has given a result or thrown, it starts on the next. */
class MessageReader {
  readonly #connection: Connection;
  readonly #isRequest: boolean;
  readonly #options: ReadResponseOptions;
  readonly #leniency: Leniency;
  readonly #maxHeadSize: number;
  readonly #requestMethod: string | undefined;
  /** Undefined if bodies are to be left encoded. */
  readonly #codingSettings: CodingSettings | undefined;
  readonly #input: Input;
  /** Reads the rest of the previous body. It is a second input so that `onProgress` does not count those bytes. */
  #skipInput: Input | undefined;
  #parser: HeadParser | undefined;
  #head: Head | undefined;

  constructor(connection: Connection, isRequest: boolean, options: ReadResponseOptions) {
    this.#connection = connection;
    this.#isRequest = isRequest;
    this.#options = options;
    if (flagOption("lenient", options.lenient)) this.#leniency = isRequest ? "line-ends" : "browser";
    else this.#leniency = "none";
    this.#requestMethod = isRequest ? undefined : checkRequestMethod(options.requestMethod);
    this.#maxHeadSize = limitOption("maxHeaderSize", options.maxHeaderSize, 64 * KIB);
    const settings = codingSettings(options, isRequest ? GIB : Infinity, inflateKernel);
    this.#codingSettings = flagOption("decode", options.decode, true) ? settings : undefined;
    // Checked now, or a mistake would show only once a peer sent chunks.
    limitOption("maxChunkOverhead", options.maxChunkOverhead, 0);
    this.#input = new Input(connection.channel, options, true);
  }

  get #isFramedByPart(): boolean {
    return this.#connection.isPart && this.#leniency !== "none";
  }

  readonly step = (waiter: Waiter): Polled<Message> => {
    let message: Polled<Message> = null;
    try {
      message = this.#skipLastBody(waiter) && this.#readMessage(waiter);
      if (message === null) void this.#input.release();
      return message;
    } catch (error) {
      void this.#skipInput?.release();
      void this.#input.release(error);
      throw error;
    } finally {
      if (message !== PENDING) this.#parser = this.#head = undefined;
    }
  };

  #skipLastBody(waiter: Waiter): true | typeof PENDING {
    const connection = this.#connection;
    const { failure, body, decoder } = connection;
    if (failure) throw failure.error;
    if (!decoder) return true;
    if (!body?.ended) void body?.cancel(undefined, "the body was skipped when the next message was asked for");
    while (!decoder.done) {
      const { signal, idleTimeout } = this.#options;
      this.#skipInput ??= new Input(connection.channel, { signal, idleTimeout }, true);
      const bytes = decoder.poll(this.#skipInput, waiter);
      if (bytes === PENDING) return PENDING;
      if (bytes === null) break;
    }
    void this.#skipInput?.release();
    connection.body = connection.decoder = undefined;
    return true;
  }

  #readMessage(waiter: Waiter): Polled<Message> {
    const head = this.#head ?? this.#readHead(waiter);
    if (!head) return head;
    this.#head = head;
    const framing = this.#findFraming(head, waiter);
    return framing && this.#makeMessage(head, framing);
  }

  #readHead(waiter: Waiter): Polled<Head> {
    const input = this.#input;
    // A timeout or an abort before the first byte of a head leaves the connection usable.
    let isBetweenMessages = false;
    try {
      while (!this.#parser?.done) {
        isBetweenMessages = !this.#parser?.begun;
        const bytes = input.peek(waiter);
        if (bytes === PENDING || (bytes === null && isBetweenMessages)) return bytes;
        isBetweenMessages = false;
        const usual = bytes && !this.#parser ? parseUsualHead(bytes, this.#isRequest, this.#maxHeadSize) : undefined;
        if (usual) {
          input.consume(usual.size);
          return usual;
        }
        this.#parser ??= new HeadParser(this.#isRequest, this.#maxHeadSize, this.#leniency);
        if (bytes) input.consume(this.#parser.write(bytes, 0));
        else if (this.#isFramedByPart) this.#parser.endEarly();
        else {
          const what = this.#connection.isPart
            ? "the part ended in a head; lenient: true accepts a head without its blank line"
            : "the connection ended in a head";
          throw new BodyError("truncated", what, { offset: this.#parser.size });
        }
      }
      return this.#parser.result();
    } catch (error) {
      if (!isBetweenMessages) this.#connection.failure = { error };
      throw error;
    }
  }

  #findFraming(head: Head, waiter: Waiter): Framing | typeof PENDING {
    try {
      // Repeats are joined with ", ", and a valid host holds no blank.
      if (head.isRequest && head.host?.includes(" ")) {
        const message = `the request names more than one host: ${quote(head.host)}`;
        throw new BodyError("malformed", message, { offset: head.size });
      }
      const framing = framingOf(head, this.#requestMethod, this.#leniency);
      if (this.#isFramedByPart && head.isRequest && framing.length === undefined && head.method !== "CONNECT") {
        // Whatever else the part holds is the body. If it holds nothing, the request has none.
        const bytes = this.#input.peek(waiter);
        if (bytes === PENDING) return PENDING;
        if (bytes) return { ...framing, length: "close", keepAlive: false };
      }
      return framing;
    } catch (error) {
      this.#connection.failure = { error };
      throw error;
    }
  }

  #makeMessage(head: Head, framing: Framing): Message {
    const { length, keepAlive } = framing;
    const trailers = new Trailers();
    if (length === undefined || length === 0) void this.#input.release();
    if (length === undefined) {
      return new Message(head, framing.fields, new NoBody(this.#requestMethod), trailers, keepAlive, false);
    }
    let feed = this.#openBody(length, head.size, trailers);
    const settings = this.#codingSettings;
    let compression = findCompression(framing.codings);
    let decoded = false;
    if (head.contentEncoding) {
      const codings = listCodings(head.contentEncoding);
      // A range is cut from the encoded bytes, and cannot be decoded alone.
      const mayDecode = settings && !framing.codings && head.status !== 206;
      if (mayDecode && codings.length > 0 && findUnknownCoding(codings, settings) === undefined) {
        feed = undoCodings(feed, codings, settings, this.#leniency === "browser");
        decoded = true;
      } else compression ??= findCompression(codings);
    }
    const channel = new Channel(feed, {
      lent: true,
      signal: this.#options.signal,
      text: textContextOf(head.isRequest, head.contentType, length === 0 ? undefined : compression),
    });
    this.#connection.body = length === 0 ? undefined : channel;
    const fields = decoded ? fieldsAfterDecoding(framing.fields) : framing.fields;
    return new Message(head, fields, new ByteReader(channel), trailers, keepAlive, decoded);
  }

  #openBody(length: BodyLength, offset: number, trailers: Trailers): Feed {
    const decoder =
      length === "chunked"
        ? new ChunkedInputDecoder(this.#makeChunkParser(offset, trailers))
        : new LengthDecoder(length === "close" ? Infinity : length, offset);
    this.#connection.decoder = decoder;
    return new BodyFeed(decoder, this.#input);
  }

  #makeChunkParser(offset: number, trailers: Trailers): ChunkParser {
    const { maxHeaderSize, maxChunkOverhead } = this.#options;
    return new ChunkParser({ maxHeaderSize, maxChunkOverhead }, offset, trailers, this.#leniency);
  }
}

function readMessage(reader: ByteReader, isRequest: boolean, options?: ReadResponseOptions): Promise<unknown> {
  try {
    const connection = connectionOf(reader);
    if (options) return connection.reads.run(new MessageReader(connection, isRequest, options).step);
    if (connection.defaultRead?.isRequest !== isRequest) {
      connection.defaultRead = { isRequest, step: new MessageReader(connection, isRequest, {}).step };
    }
    return connection.reads.run(connection.defaultRead.step);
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
