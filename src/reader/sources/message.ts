// Finds the body and the headers of a request or response, in any of the shapes that servers and clients give it.

import { NO_BYTES } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { findHeader, type RawHeaders } from "../../headers/fields.ts";
import { FOR_BROWSERS } from "../../kernels/platform.ts";
import { channelOf } from "../input.ts";
import { isFetchMessage } from "./fetch.ts";
import { type ByteSource, type FeedSource, isBlob } from "./index.ts";
import { isNodeStream, isServerRequest, type NodeStream } from "./node-shape.ts";
import { NodeStreamFeed } from "./node-stream.ts";
import { alreadyRead, isReplayed, rawBodyOf } from "./request.ts";

const GZIP_FIRST_BYTE = 0x1f;

/** Names in any letter case. */
type HeaderRecord = { readonly [name: string]: string | readonly string[] | number | undefined };

/**
 * An object with a body and its headers: a fetch Request or Response, a message from `readRequest` or
 * `readResponse`, a Lambda event, or the result of `undici.request`.
 */
export interface MessageLike {
  readonly headers: { get(name: string): string | null } | HeaderRecord | null;
  readonly body?: ByteSource | null;
  readonly multiValueHeaders?: HeaderRecord | null;
  readonly isBase64Encoded?: boolean;
  /** Read in place of a body that middleware has used up. */
  readonly rawBody?: Uint8Array | string;
}

export interface FoundBody {
  /** The body, in a form that `new Input` accepts. */
  source: ByteSource;
  /** Takes a name in lower case. A header that was set twice is joined by a comma. */
  header(name: string): string | undefined;
  /** The Content-Encoding, unless the body has been decoded already. */
  contentEncoding?: string;
}

/** Every property that is read from any kind of message. */
interface AnyMessage extends Partial<MessageLike> {
  rawHeaders?: RawHeaders;
  decoded?: boolean;
  method?: string;
  status?: number;
  statusCode?: number;
}

/**
 * Reads nothing yet. A bare source is a body with no headers. An object with a `body` and no headers is a mistake,
 * unless the caller knows the content type (`isTyped`). The source is not checked here; `new Input` throws for an
 * invalid one.
 */
export function findBody(input: MessageLike | ByteSource, isTyped = false): FoundBody {
  if (isBlob(input)) return { source: input, header: (name) => (name === "content-type" && input.type) || undefined };
  const message: AnyMessage = Object(input);
  // On a Node request, `body` belongs to middleware, and may be a getter that parses.
  const isOwnBody = isNodeStream(message) || isFetchMessage(message);
  const isMessage = isTyped || "headers" in message || "multiValueHeaders" in message;
  const body = isMessage && !isOwnBody ? (bodyOf(message) ?? input) : input;
  const header = headerReader(message, body);
  const contentEncoding = needsDecoding(message, body) ? header("content-encoding") : undefined;
  const length = (): number => Number(header("content-length"));

  // The rest deals with middleware that has read the body already, and a browser has none.
  if (FOR_BROWSERS) return { source: body as ByteSource, header, contentEncoding };
  const stream = isNodeStream(Object(body)) ? (body as NodeStream) : undefined;
  const isSpent = stream ? stream.readableEnded : isMessage && !isSource(body);
  const rawBody = isSpent && (rawBodyOf(message) ?? (stream && rawBodyOf(stream)));
  if (rawBody) {
    // Guess whether `rawBody` is still encoded: body-parser (and so Cloud Functions) stores it inflated, and other
    // middleware stores it as sent.
    const isEncoded = /gzip$/i.test(contentEncoding ?? "")
      ? rawBody[0] === GZIP_FIRST_BYTE
      : rawBody.length === length();
    return { source: rawBody, header, contentEncoding: isEncoded ? contentEncoding : undefined };
  }
  const whole: FeedSource | undefined = stream && { openFeed: (keep) => new WholeBodyFeed(stream, keep, length()) };
  return { source: (whole ?? body) as ByteSource, header, contentEncoding };
}

function needsDecoding(message: AnyMessage, body: unknown): boolean {
  // In a 206 response, the coding applies to the whole resource, and not to the multipart body that holds its ranges.
  if (message.decoded || (message.status ?? message.statusCode) === 206) return false;
  // fetch has decoded a response already, whatever its header says.
  return Boolean(
    isNodeStream(message) || channelOf(body) || message.method || typeof message.headers?.get !== "function",
  );
}

function bodyOf(message: AnyMessage): unknown {
  const { body, isBase64Encoded } = message;
  if (isBase64Encoded && typeof body === "string") {
    if (!FOR_BROWSERS && globalThis.Buffer) return globalThis.Buffer.from(body, "base64");
    return Uint8Array.from(atob(body), (char) => char.charCodeAt(0));
  }
  // Some Lambda events leave an empty body out.
  return body === null || (body === undefined && isBase64Encoded !== undefined) ? NO_BYTES : body;
}

/** True for a source of bytes, and false for a value that middleware has parsed from one. */
function isSource(body: unknown): boolean {
  const shape = Object(body);
  return Symbol.asyncIterator in shape || "byteLength" in shape || "getReader" in shape || isFetchMessage(shape);
}

function headerReader(message: AnyMessage, body: unknown): FoundBody["header"] {
  // Use the raw list of a message from `readRequest` or `readResponse`: its `headers` needs the fetch classes.
  const { rawHeaders } = message;
  if (rawHeaders && channelOf(body)) return (name) => findHeader(rawHeaders, name);
  const { headers, multiValueHeaders } = message;
  // A Map has `get` too, but that heeds letter case.
  if (Array.isArray(headers) || headers instanceof Map) return (name) => findHeader([...headers], name);
  if (typeof headers?.get === "function") return (name) => (headers as Headers).get(name) ?? undefined;
  return (name) => findIn(multiValueHeaders, name) ?? findIn(headers as HeaderRecord, name);
}

function findIn(headers: HeaderRecord | null | undefined, name: string): string | undefined {
  let found: string | undefined;
  for (const key in headers) {
    const value = key.length === name.length && key.toLowerCase() === name ? headers[key] : undefined;
    // An array's items are joined by commas.
    if (value !== undefined && value !== null) found = found === undefined ? `${value}` : `${found},${value}`;
  }
  return found;
}

/**
 * Reads a Node stream, and fails if any bytes are missing. A form that lacks its first or last fields could look
 * complete.
 */
class WholeBodyFeed extends NodeStreamFeed {
  /** The Content-Length to check at the end. NaN if there is none to check. */
  #length: number;
  #wasRead = false;

  constructor(stream: NodeStream, keep: boolean, length: number) {
    super(stream, keep);
    this.#length = length;
  }

  protected override checkStart(stream: NodeStream): void {
    super.checkStart(stream);
    if (stream.readableDidRead && !isReplayed(stream)) {
      if (stream.readableEnded) throw alreadyRead();
      this.#wasRead = isServerRequest(stream);
    }
    // Whoever read the start may have put it back. Only the check of Content-Length at the end can confirm that.
    const mayBeWhole = stream.readableLength && stream.listenerCount("data") === 0 && this.#length >= 0;
    if (this.#wasRead && !mayBeWhole) throw startTaken();
    // Otherwise check the length only for HTTP/2. Node checks it for HTTP/1, and a stream made by middleware may carry
    // the headers of a different body.
    if (!this.#wasRead && stream.httpVersionMajor !== 2 && !("rstCode" in stream)) this.#length = Number.NaN;
  }

  protected override checkEnd(): BodyError | undefined {
    if (!(this.size < this.#length)) return super.checkEnd();
    if (this.#wasRead) return startTaken();
    return new BodyError("truncated", `the body ended after ${this.size} of ${this.#length} bytes`, {
      offset: this.size,
    });
  }
}

function startTaken(): BodyError {
  return new BodyError("truncated", "another listener has already read the start of the body", { offset: 0 });
}
