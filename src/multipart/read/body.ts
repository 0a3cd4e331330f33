// Opens the body of whatever the multipart parsers are given, and undoes its Content-Encoding.

import { range } from "../../base/bytes.ts";
import { GIB } from "../../base/limits.ts";
import { type ContentCodingOptions, codingSettings, listCodings, undoCodings } from "../../codings/content.ts";
import { findHeader } from "../../headers/fields.ts";
import { stageReader } from "../../reader/byte-reader.ts";
import type { Feed } from "../../reader/feed.ts";
import { Input, type ReadOptions } from "../../reader/input.ts";
import type { ByteSource } from "../../reader/sources/index.ts";
import { type FoundBody, findBody, type MessageLike } from "../../reader/sources/message.ts";
import type { TextOptions } from "../../text/options.ts";
import { type Limits, type MultipartLimits, tooLarge } from "./limits.ts";
import { isPart } from "./part.ts";

/** A message, an IncomingMessage, a Part, or raw bytes with `contentType` or `boundary` in the options. */
export type MultipartInput = MessageLike | ByteSource;

export interface MultipartOptions extends ReadOptions, TextOptions, MultipartLimits, ContentCodingOptions {
  /** In place of the input's own. */
  contentType?: string;
  /** In place of the Content-Type's. */
  boundary?: string;
}

export interface Body {
  contentType: string | undefined;
  /** With any Content-Encoding undone. */
  input: Input;
  /** The Content-Length, which counts the bytes as sent. */
  total: number | null;
}

function locate(input: MultipartInput, isTyped: boolean): FoundBody {
  if (!isPart(input)) return findBody(input, isTyped);
  return { source: input.decoded(), header: (name) => findHeader(input.rawHeaders, name) };
}

/** Reads nothing yet. Throws a BodyError, with the source released, for a Content-Encoding that it cannot undo. */
export function openBody(given: MultipartInput, options: MultipartOptions, limits: Limits): Body {
  const { source, header, contentEncoding } = locate(given, (options.contentType ?? options.boundary) !== undefined);
  const decoding = codingSettings(options, GIB);
  let input = new Input(source, options);
  if (contentEncoding) {
    const decoded = undoCodings(limitedFeed(input, limits), listCodings(contentEncoding), decoding);
    input = new Input(stageReader(decoded), { signal: options.signal });
  }
  // If somebody else has undone a coding, as fetch does, the Content-Length counts other bytes than those that are read.
  const length = ((contentEncoding || !header("content-encoding")) && header("content-length")) || "";
  const total = /^\d+$/.test(length) ? Number(length) : null;
  return { contentType: options.contentType ?? header("content-type"), input, total };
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
