// Undoes a Content-Encoding (RFC 9110 §8.4): one inflate stage for each coding, last first.

import { BodyError, quote } from "../base/errors.ts";
import { limitError, limitOption } from "../base/limits.ts";
import { inflateFeed } from "../compression/inflate.ts";
import { listItems } from "../headers/lists.ts";
import { ByteReader, stageReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import type { Feed } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";

export interface ContentCodingLimits {
  /** The bytes that a Content-Encoding may inflate to. 1 GiB by default for a request, and otherwise no limit. */
  maxDecodedSize?: number;
  /** The codings in one Content-Encoding. 5 by default. */
  maxCodings?: number;
}

const KNOWN_CODING = /^(?:(?:x-)?gzip|deflate)$/;

/** @internal */
export function codingLimits(given: ContentCodingLimits, defaultSize: number): Required<ContentCodingLimits> {
  return {
    maxDecodedSize: limitOption("maxDecodedSize", given.maxDecodedSize, defaultSize),
    maxCodings: limitOption("maxCodings", given.maxCodings, 5),
  };
}

/**
 * The codings that change the bytes, in the order that they were applied.
 * @internal
 */
export function listCodings(contentEncoding: string | undefined): string[] {
  return listItems(contentEncoding).filter((coding) => coding !== "identity");
}

/** @internal */
export function findUnknownCoding(codings: string[]): string | undefined {
  return codings.find((coding) => !KNOWN_CODING.test(coding));
}

/**
 * The decoded bytes of `encoded`, which it owns. Throws, with `encoded` released, if it will not undo the codings.
 * @internal
 */
export function undoCodings(encoded: Feed, codings: string[], limits: Required<ContentCodingLimits>): Feed {
  const unknown = findUnknownCoding(codings);
  if (unknown !== undefined || codings.length > limits.maxCodings) {
    const error =
      unknown === undefined
        ? limitError("maxCodings", `the Content-Encoding has more than ${limits.maxCodings} codings`)
        : new BodyError("unsupported", `the content coding ${quote(unknown)} is not supported`);
    void encoded.release(error);
    throw error;
  }
  // Every layer is limited, not only the last: one layer could inflate to gigabytes that the next decodes to nothing.
  return codings.reduceRight(
    (feed, coding) =>
      inflateFeed(
        stageReader(feed),
        // Some servers leave out the zlib wrapper that "deflate" calls for.
        { format: coding === "deflate" ? "auto" : "gzip", maxSize: limits.maxDecodedSize },
        { allowEmpty: true, limitName: "maxDecodedSize" },
      ),
    encoded,
  );
}

/** Undoes the codings that a Content-Encoding lists: gzip, x-gzip, deflate and identity. Null stands for none. */
export function decodeContent(
  source: ByteSource,
  contentEncoding: string | null | undefined,
  options: ContentCodingLimits & ReadOptions = {},
): ByteReader {
  if (typeof (contentEncoding ?? "") !== "string") throw new TypeError("contentEncoding must be a string");
  const limits = codingLimits(options, Infinity);
  const input = new Input(source, options);
  try {
    return stageReader(undoCodings(input, listCodings(contentEncoding ?? undefined), limits), options, input.charset);
  } catch (error) {
    // The header comes from the peer, so a fault in it fails the first read, as a fault in the body would.
    const channel = new Channel(input);
    channel.fail(error);
    return new ByteReader(channel);
  }
}
