// Writes a message: a head that is checked at the call, then a body whose framing is never ambiguous.

import { type Bytes, NO_BYTES } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { checkTrailers, framed, type TrailersInit, writeChunks } from "../chunked/encode.ts";
import { findHeader, isToken, type RawHeaders } from "../headers/fields.ts";
import { checkLineText, formatHeaders, listHeaders, listItems, withoutHeader } from "../headers/lists.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import { lengthMismatch, pollDeclared } from "../reader/declared-size.ts";
import type { Polled, Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions, releaseSource } from "../reader/input.ts";
import { type ByteSource, bytesOf, isBlob } from "../reader/sources/index.ts";
import { wasRead } from "../reader/sources/used.ts";
import { type Stage, stageFeed } from "../reader/stage.ts";
import { encodeLatin1 } from "../text/encode.ts";
import { isDigest } from "./content.ts";
import {
  type BodyLength,
  badLengthError,
  checkRequestMethod,
  forbidsFraming,
  isBodiless,
  lengthFromCodings,
  parseLength,
  unknownCodingError,
  withCodings,
  withOneLength,
  withoutFraming,
} from "./framing.ts";
import type { HttpVersion } from "./head.ts";
import { type HttpMessageInit, isNoBody, type Message, RECEIVED_TARGET } from "./message.ts";
import { REASONS } from "./reasons.ts";

export interface HttpRequestInit extends HttpMessageInit {
  method: string;
  target: string;
}

export interface HttpResponseInit extends HttpMessageInit {
  status: number;
  statusText?: string;
}

export interface EncodeResponseOptions extends ReadOptions {
  /** The method of the request that this answers. It matters for HEAD and CONNECT. */
  requestMethod?: string;
  /** HTTP/1.0 knows no chunks, so a stream then runs to the close. */
  requestVersion?: HttpVersion;
}

const TARGET = /^[!-~]+$/;
/** Servers expect a length with these even if there is no body (RFC 9110 §8.6). */
const METHOD_WITH_BODY = /^(?:POST|PUT|PATCH)$/;

/** A message to be written. Its methods settle the framing headers, and `encode` then gives the bytes. */
class OutgoingMessage {
  fields: RawHeaders;
  readonly hasBody: boolean;
  /** The body's size, if it is known without reading. */
  readonly size: number | undefined;
  /** What the Content-Length promised. */
  declared: number | undefined;
  length: BodyLength | undefined;
  readonly #source: ByteSource;
  /** Somebody has read from the source before, so it may be used up. */
  readonly #wasRead: boolean;
  readonly #trailers: TrailersInit | undefined;
  /** The trailers that came with a body that has since been decoded. They are filled in place. */
  readonly #encodedTrailers: RawHeaders | undefined;

  constructor(init: HttpMessageInit & Partial<Pick<Message, "fieldsToWrite" | "decoded" | "rawTrailers">>) {
    const { headers, trailers } = init.fieldsToWrite?.() ?? init;
    const body = isNoBody(init.body) ? undefined : (init.body ?? undefined);
    const bytes = body === undefined ? NO_BYTES : bytesOf(body);
    this.fields = listHeaders(headers);
    this.hasBody = body !== undefined;
    this.size = bytes?.length ?? (isBlob(body) ? body.size : undefined);
    this.#source = bytes ?? (body as ByteSource);
    this.#wasRead = wasRead(body);
    this.#trailers = checkTrailers(trailers);
    this.#encodedTrailers = init.decoded ? init.rawTrailers : undefined;
  }

  drop(name: string): void {
    this.fields = withoutHeader(this.fields, name);
  }

  /** Takes the framing from a Content-Length or Transfer-Encoding that the caller set. */
  useDeclaredFraming(mayClose: boolean, mayChunk: boolean): void {
    const lengthValue = findHeader(this.fields, "content-length");
    const codingsValue = findHeader(this.fields, "transfer-encoding");
    if (lengthValue !== undefined) {
      if (codingsValue !== undefined) {
        throw new BodyError("malformed", "a Transfer-Encoding with a Content-Length is ambiguous");
      }
      this.length = this.declared = parseLength(lengthValue);
      if (Number.isNaN(this.declared)) throw badLengthError(lengthValue);
      this.fields = withOneLength(this.fields, lengthValue, this.declared);
    } else if (codingsValue !== undefined) {
      const codings = listItems(codingsValue);
      const length = lengthFromCodings(codings, mayClose);
      if (mayChunk) {
        this.length = length;
        // Some parsers take an empty item for a coding, and would then disagree on where the body ends.
        if (codingsValue.split(",").length > codings.length) this.fields = withCodings(this.fields, codings);
      } else if (length === "chunked" && codings.length === 1) this.drop("transfer-encoding");
      else throw unknownCodingError(`HTTP/1.0 has no transfer coding ${quote(codings[0])}`);
    }
  }

  /** Adds the framing that is missing. With `needsLength`, a message without a body gets `Content-Length: 0`. */
  addFraming(mayChunk: boolean, needsLength: boolean): void {
    const trailers = this.#trailers;
    // Only chunks can carry trailers, so a message that has some is chunked even if its length is known.
    const hasTrailers = typeof trailers === "function" || listHeaders(trailers).length > 0;
    const isSizeUnknown = this.length === undefined && this.size === undefined;
    if (mayChunk && typeof this.length !== "string" && (hasTrailers || isSizeUnknown)) {
      this.drop("content-length");
      this.fields.push(["Transfer-Encoding", "chunked"]);
      this.length = "chunked";
    } else if (isSizeUnknown) this.length = "close";
    else if (this.length === undefined && (this.hasBody || needsLength)) this.addContentLength();
    if (this.length === "close") {
      this.drop("connection");
      this.fields.push(["Connection", "close"]);
    }
  }

  addContentLength(): void {
    this.length = this.declared = this.size;
    this.fields.push(["Content-Length", `${this.size}`]);
  }

  /** Without a start line, nothing at all is written. */
  encode(startLine: string | undefined, sendBody: boolean, options: ReadOptions | undefined): ByteReader {
    const head = startLine === undefined ? "" : `${startLine}\r\n${formatHeaders(this.fields)}\r\n`;
    const input = new Input(this.#source, options);
    const start = (waiter: Waiter): Stage => this.#write(head, sendBody, input, waiter);
    return stageReader(stageFeed(start, input), options);
  }

  /** A digest that came with an encoded body does not match the decoded one, so it is not passed on. */
  #trailersToWrite(): TrailersInit | undefined {
    const trailers = this.#trailers;
    const encoded = this.#encodedTrailers;
    if (!encoded || typeof trailers === "function") return trailers;
    const isStale = (name: string, value: string): boolean =>
      isDigest(name) && encoded.some((field) => field[1] === value);
    return () => listHeaders(trailers).filter(([name, value]) => !isStale(name, value));
  }

  *#write(head: string, sendBody: boolean, input: Input, waiter: Waiter): Stage {
    if (!sendBody) return yield encodeLatin1(head);
    const { size, declared = size } = this;
    const poll = (): Polled<Bytes> => {
      const bytes = pollDeclared(input, waiter, declared);
      if (bytes !== null || input.position > 0 || declared === 0 || !this.#wasRead) return bytes;
      throw new TypeError("the body has been read already; to send it again, pass a new stream, a Blob or bytes");
    };
    if (size !== undefined && size !== declared) throw lengthMismatch(declared as number, size);
    // A body in memory is sent together with the head. For a stream the head is sent at once, as the peer may be
    // waiting for it.
    if (this.length !== "chunked" && this.#source instanceof Uint8Array) yield* framed(head, poll() ?? NO_BYTES, "");
    else yield encodeLatin1(head);
    if (this.length === "chunked") yield* writeChunks(poll, this.#trailersToWrite(), input, waiter);
    else for (let bytes = poll(); bytes !== null; bytes = poll()) yield bytes;
  }
}

/** Releases the body if `encode` throws, as a failure during the write would. */
function encodeMessage(init: HttpMessageInit, options: ReadOptions | undefined, encode: () => ByteReader): ByteReader {
  if (typeof init !== "object" || init === null) throw new TypeError("the message must be an object");
  try {
    return encode();
  } catch (error) {
    void releaseSource(init.body, options, error);
    throw error;
  }
}

/** The bytes of a request. One that was read may be passed as it is, edited, or spread into a new object. */
export function encodeRequest(request: HttpRequestInit, options?: ReadOptions): ByteReader {
  return encodeMessage(request, options, () => {
    const { method, target, version } = request as HttpRequestInit & { version?: HttpVersion };
    if (typeof method !== "string" || typeof target !== "string") {
      throw new TypeError("a request needs a method and a target, as strings");
    }
    if (!isToken(method)) throw new BodyError("malformed", `the method ${quote(method)} is not a token`);
    // A proxy must pass a target on unchanged (RFC 9110 §7.7), even one that the client should have percent-encoded.
    if (!TARGET.test(target) && target !== (request as { [RECEIVED_TARGET]?: string })[RECEIVED_TARGET]) {
      throw new BodyError("malformed", `the target ${quote(target)} must be visible ASCII; percent-encode the rest`);
    }
    const message = new OutgoingMessage(request);
    const sendBody = method !== "CONNECT";
    if (sendBody) {
      message.useDeclaredFraming(false, true);
      message.addFraming(true, !isNoBody(request.body) && METHOD_WITH_BODY.test(method));
    } else message.fields = withoutFraming(message.fields);
    // Only HTTP/1.0 may leave out Host. Chunks need HTTP/1.1, where an empty Host means none (RFC 9112 §3.2).
    const lacksHost = version === "1.0" && findHeader(message.fields, "host") === undefined;
    const isHttp10 = lacksHost && message.length !== "chunked";
    if (lacksHost && !isHttp10) message.fields.unshift(["Host", ""]);
    return message.encode(`${method} ${target} HTTP/${isHttp10 ? "1.0" : "1.1"}`, sendBody, options);
  });
}

/** The bytes of a response. Where HTTP allows no body, the one given is released unread. */
export function encodeResponse(response: HttpResponseInit, options?: EncodeResponseOptions): ByteReader {
  return encodeMessage(response, options, () => {
    const { status, statusText = REASONS[status] ?? "", body } = response;
    if (!Number.isInteger(status) || status < 100 || status > 999) {
      const ErrorClass = typeof status === "number" ? RangeError : TypeError;
      throw new ErrorClass(`status must be a whole number from 100 to 999, not ${String(status)}`);
    }
    if (typeof statusText !== "string") throw new TypeError("statusText must be a string");
    const version = options?.requestVersion ?? "1.1";
    if (version !== "1.0" && version !== "1.1") throw new TypeError('requestVersion must be "1.0" or "1.1"');
    const method = checkRequestMethod(options?.requestMethod) ?? (isNoBody(body) ? body.requestMethod : undefined);
    const statusLine = `HTTP/1.1 ${status} ${checkLineText("the status text", statusText)}`;
    const message = new OutgoingMessage(response);
    const sendBody = !isBodiless(status, method) && status !== 205;
    if (forbidsFraming(status, method)) message.fields = withoutFraming(message.fields);
    // A 205 has no content, but recipients frame it as any other response (RFC 9110 §15.3.6).
    else if (status === 205) message.fields = [...withoutFraming(message.fields), ["Content-Length", "0"]];
    else {
      message.useDeclaredFraming(true, version === "1.1");
      if (sendBody) message.addFraming(version === "1.1", true);
      else if (status !== 304 && message.length === undefined && message.hasBody && message.size !== undefined) {
        message.addContentLength();
      }
    }
    // An HTTP/1.0 client would take an interim response for the final one (RFC 9110 §15.2).
    return message.encode(status < 200 && version === "1.0" ? undefined : statusLine, sendBody, options);
  });
}
