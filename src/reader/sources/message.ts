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
  /** For `new Input`. */
  source: ByteSource;
  /** Takes a name in lower case. A header that was set twice is joined by a comma. */
  header(name: string): string | undefined;
  /** Only if it is still to be undone. */
  contentEncoding?: string;
}

/** What the kinds of message have, between them. */
interface AnyMessage extends Partial<MessageLike> {
  rawHeaders?: RawHeaders;
  decoded?: boolean;
  method?: string;
  status?: number;
  statusCode?: number;
}

/**
 * Reads nothing yet. A bare source is a body with no headers. An object with a `body` and no headers is a mistake,
 * unless the caller knows the content type (`isTyped`). `new Input` refuses whatever is no source.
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

  // Only a server has middleware that may have been at the body first.
  if (FOR_BROWSERS) return { source: body as ByteSource, header, contentEncoding };
  const stream = isNodeStream(Object(body)) ? (body as NodeStream) : undefined;
  const isSpent = stream ? stream.readableEnded : isMessage && !isSource(body);
  const rawBody = isSpent && (rawBodyOf(message) ?? (stream && rawBodyOf(stream)));
  if (rawBody) {
    // body-parser, and so Cloud Functions, keep the body inflated. Other middleware keeps it as it came.
    const isEncoded = /gzip$/i.test(contentEncoding ?? "")
      ? rawBody[0] === GZIP_FIRST_BYTE
      : rawBody.length === length();
    return { source: rawBody, header, contentEncoding: isEncoded ? contentEncoding : undefined };
  }
  const whole: FeedSource | undefined = stream && { openFeed: (keep) => new WholeBodyFeed(stream, keep, length()) };
  return { source: (whole ?? body) as ByteSource, header, contentEncoding };
}

function needsDecoding(message: AnyMessage, body: unknown): boolean {
  // A 206's coding belongs to what its ranges were cut from, not to the multipart around them.
  if (message.decoded || (message.status ?? message.statusCode) === 206) return false;
  // fetch has decoded a response already, whatever its header says.
  return Boolean(
    isNodeStream(message) || channelOf(body) || message.method || typeof message.headers?.get !== "function",
  );
}

function bodyOf(message: AnyMessage): unknown {
  const { body, isBase64Encoded } = message;
  if (isBase64Encoded && typeof body === "string") {
    return globalThis.Buffer?.from(body, "base64") ?? Uint8Array.from(atob(body), (char) => char.charCodeAt(0));
  }
  // Some Lambda events leave an empty body out.
  return body === null || (body === undefined && isBase64Encoded !== undefined) ? NO_BYTES : body;
}

/** Tells a body from what middleware has parsed it into. */
function isSource(body: unknown): boolean {
  const shape = Object(body);
  return Symbol.asyncIterator in shape || "byteLength" in shape || "getReader" in shape || isFetchMessage(shape);
}

function headerReader(message: AnyMessage, body: unknown): FoundBody["header"] {
  // One of our own messages makes its `headers` on first use, which needs the fetch classes.
  const { rawHeaders } = message;
  if (rawHeaders && channelOf(body)) return (name) => findHeader(rawHeaders, name);
  const { headers, multiValueHeaders } = message;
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

/** A Node stream of which no byte may be missing: a form would look whole without its first or last fields. */
class WholeBodyFeed extends NodeStreamFeed {
  /** NaN if unknown. */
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
    // Whoever read the start may have put it back. Only the count at the end can confirm that.
    const mayBeWhole = stream.readableLength && stream.listenerCount("data") === 0 && this.#length >= 0;
    if (this.#wasRead && !mayBeWhole) throw startTaken();
    // HTTP/1 checks the length itself, and the headers of a stream that middleware made may be another's.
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
