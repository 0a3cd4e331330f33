// Finds the Content-Type and the bytes of whatever the multipart parsers are given. Kinds are told apart by shape.

import { NO_BYTES, range } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { GIB } from "../../base/limits.ts";
import { type ContentCodingLimits, codingLimits, listCodings, undoCodings } from "../../codings/content.ts";
import { findHeader, type RawHeaders } from "../../headers/fields.ts";
import { ByteReader, stageReader } from "../../reader/byte-reader.ts";
import type { Feed } from "../../reader/feed.ts";
import { channelOf, Input, type ReadOptions } from "../../reader/input.ts";
import { type ByteSource, isBlob } from "../../reader/sources/index.ts";
import { isNodeStream } from "../../reader/sources/node-stream.ts";
import { EMPTY_BODY } from "./framer.ts";
import { type Limits, type MultipartLimits, tooLarge } from "./limits.ts";
import { PartReader } from "./part.ts";

/** A fetch Request or Response, or a message from `readRequest` or `readResponse`. */
export interface MessageLike {
  readonly headers: { get(name: string): string | null };
  readonly body: ByteSource | null;
}

/** A message, an IncomingMessage, a Part, or raw bytes with `contentType` or `boundary` in the options. */
export type MultipartInput = MessageLike | ByteSource;

export interface MultipartOptions extends ReadOptions, MultipartLimits, ContentCodingLimits {
  /** In place of the input's own. */
  contentType?: string;
  /** In place of the Content-Type's. */
  boundary?: string;
}

export interface Body {
  contentType: string | undefined;
  /** With any Content-Encoding undone. */
  input: Input;
}

interface Located {
  source: ByteSource;
  contentType?: string;
  /** Only if it is still to be undone. */
  contentEncoding?: string;
}

/** Replaces a body that other code has read. If it read as empty, it would pass for a urlencoded form with no fields. */
const TAKEN_BODY: Iterable<Uint8Array> = {
  [Symbol.iterator](): never {
    throw new BodyError("truncated", EMPTY_BODY, { offset: 0 });
  },
};

/** The members of every kind of message that we accept. */
interface AnyMessage {
  headers?: { get?(name: string): string | null } & Record<string, string | undefined>;
  rawHeaders?: RawHeaders;
  body?: ByteSource | null;
  bodyUsed?: boolean;
  readableDidRead?: boolean;
  readableEnded?: boolean;
  blob?(): Promise<Blob>;
  decoded?: boolean;
  method?: string;
  status?: number;
  statusCode?: number;
}

/** Firefox's Request has no `body`, so there its bytes can only be had whole. */
async function* throughBlob(message: Required<AnyMessage>): AsyncGenerator<Uint8Array> {
  yield* new ByteReader(await message.blob());
}

function locate(input: MultipartInput): Located {
  const source = input as ByteSource;
  if (typeof input !== "object" || input === null || Array.isArray(input)) return { source };
  if (input instanceof PartReader)
    return { source: input.decoded(), contentType: findHeader(input.rawHeaders, "content-type") };
  if (isBlob(input)) return { source, contentType: input.type || undefined };
  const message = input as AnyMessage;
  // A 206's coding belongs to what its ranges were cut from, not to the multipart around them.
  const isEncoded = !message.decoded && (message.status ?? message.statusCode) !== 206;
  if (isNodeStream(input)) {
    const contentEncoding = isEncoded ? message.headers?.["content-encoding"] : undefined;
    const isTaken = message.readableEnded && message.readableDidRead;
    return { source: isTaken ? TAKEN_BODY : source, contentType: message.headers?.["content-type"], contentEncoding };
  }
  const { rawHeaders, body = message.blob && throughBlob(message as Required<AnyMessage>) } = message;
  if (body === undefined) return { source };
  if (rawHeaders && channelOf(body)) {
    const contentEncoding = isEncoded ? findHeader(rawHeaders, "content-encoding") : undefined;
    return { source: body as ByteSource, contentType: findHeader(rawHeaders, "content-type"), contentEncoding };
  }
  const header = (name: string): string | undefined => message.headers?.get?.(name) ?? undefined;
  return {
    source: message.bodyUsed ? TAKEN_BODY : (body ?? NO_BYTES),
    contentType: header("content-type"),
    // fetch has decoded a response already, whatever its header says.
    contentEncoding: message.method === undefined ? undefined : header("content-encoding"),
  };
}

/** Reads nothing yet. Throws a BodyError, with the source released, for a Content-Encoding that it cannot undo. */
export function openBody(given: MultipartInput, options: MultipartOptions, limits: Limits): Body {
  const { source, contentType, contentEncoding } = locate(given);
  const decoding = codingLimits(options, GIB);
  let input = new Input(source, options);
  if (contentEncoding) {
    const decoded = undoCodings(limitedFeed(input, limits), listCodings(contentEncoding), decoding);
    input = new Input(stageReader(decoded), { signal: options.signal });
  }
  return { contentType: options.contentType ?? contentType, input };
}

/** `maxTotalSize` holds for the encoded bytes too, since endless input can decode to nothing. */
function limitedFeed(input: Input, limits: Limits): Feed {
  return {
    poll(waiter) {
      const bytes = input.peek(waiter);
      if (!bytes) return bytes;
      const size = Math.min(bytes.length, limits.maxTotalSize - input.position);
      if (size === 0) throw tooLarge(limits, "maxTotalSize", "the encoded body", input.position);
      input.consume(size);
      return range(bytes, 0, size);
    },
    release: (reason) => input.release(reason),
  };
}
