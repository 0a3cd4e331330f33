// Undoes a Content-Encoding (RFC 9110 §8.4): one stage for each coding, last first.

import { partInflateKernel } from "#platform/kernels/for-parts";
import { BodyError, quote } from "../base/errors.ts";
import { limitError, limitOption } from "../base/limits.ts";
import { inflateFeed } from "../compression/inflate.ts";
import { listItems } from "../headers/lists.ts";
import type { InflateKernel } from "../kernels/inflate/contract.ts";
import { inflateKernel } from "../kernels/inflate/index.ts";
import { inCallerContext } from "../reader/async-context.ts";
import { ByteReader, stageReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import type { Feed } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { isCharsetName } from "../text/charsets.ts";
import { type ContentDecoder, userDecoderFeed } from "./user-decoder.ts";

export interface ContentCodingLimits {
  /** The bytes that a Content-Encoding may decode to. 1 GiB by default for a request, and otherwise no limit. */
  maxDecodedSize?: number;
  /** The codings in one Content-Encoding. 5 by default. */
  maxCodings?: number;
}

type Codings = Record<string, ContentDecoder | undefined>;

export interface ContentCodingOptions extends ContentCodingLimits {
  /** Decoders for further content codings, such as `{ br: decodeBrotli }`. Names ignore case. */
  codings?: Codings;
}

/** @internal */
export interface CodingSettings extends Required<ContentCodingLimits> {
  /** By lower-case name. */
  decoders: Map<string, ContentDecoder | undefined> | undefined;
  getKernel: () => InflateKernel;
}

const BUILT_IN_CODING = /^(?:(?:x-)?gzip|deflate)$/;
const NO_CODING = /^(?:identity|binary|none)$/;
/** Only this many names are tested for being a charset: the test is slow, and the sender controls the list's length. */
const MOST_CHARSET_LOOKUPS = 16;

/** @internal */
export function checkCodings(codings: Codings): Codings {
  const isTable = typeof codings === "object" && codings !== null && !(Symbol.iterator in codings);
  if (isTable && Object.values(codings).every((decode) => decode === undefined || typeof decode === "function"))
    return codings;
  throw new TypeError("codings must be an object of functions, such as { br: decodeBrotli }");
}

/**
 * `getKernel` chooses the inflater. The default suits the form parsers: in a browser's bundle, it has no Wasm.
 * @internal
 */
export function codingSettings(
  given: ContentCodingOptions,
  defaultSize: number,
  getKernel = partInflateKernel,
): CodingSettings {
  return {
    maxDecodedSize: limitOption("maxDecodedSize", given.maxDecodedSize, defaultSize),
    maxCodings: limitOption("maxCodings", given.maxCodings, 5),
    decoders:
      given.codings === undefined
        ? undefined
        : new Map(Object.entries(checkCodings(given.codings)).map(([name, decode]) => [name.toLowerCase(), decode])),
    getKernel,
  };
}

/**
 * The codings that change the bytes, in the order that they were applied. Some senders put a charset, `binary` or
 * `none` in a Content-Encoding, and mean no coding by it.
 * @internal
 */
export function listCodings(contentEncoding: string | undefined): string[] {
  return listItems(contentEncoding).filter(
    (name, index) =>
      BUILT_IN_CODING.test(name) || !(NO_CODING.test(name) || (index < MOST_CHARSET_LOOKUPS && isCharsetName(name))),
  );
}

/** @internal */
export function findUnknownCoding(codings: string[], settings: CodingSettings): string | undefined {
  return codings.find((coding) => !BUILT_IN_CODING.test(coding) && !settings.decoders?.get(coding));
}

/**
 * Decodes `encoded`, and takes ownership of it. For an unknown coding or too many, it releases `encoded` and throws.
 * With `lenient`, line breaks may follow the compressed data.
 * @internal
 */
export function undoCodings(encoded: Feed, codings: string[], settings: CodingSettings, lenient?: boolean): Feed {
  const { maxCodings, maxDecodedSize: maxSize } = settings;
  const unknown = findUnknownCoding(codings, settings);
  if (unknown !== undefined || codings.length > maxCodings) {
    const error =
      unknown === undefined
        ? limitError("maxCodings", `the Content-Encoding has more than ${maxCodings} codings`)
        : new BodyError("unsupported", `the content coding ${quote(unknown)} is not supported; add it to codings`);
    void encoded.release(error);
    throw error;
  }
  // Every layer is limited, not only the last: one layer could inflate to gigabytes that the next decodes to nothing.
  return codings.reduceRight((feed, coding) => {
    const decode = settings.decoders?.get(coding);
    if (decode) return userDecoderFeed(feed, inCallerContext(decode), maxSize, lenient || undefined);
    // Some servers leave out the zlib wrapper that "deflate" calls for.
    const format = coding === "deflate" ? "auto" : "gzip";
    return inflateFeed(
      stageReader(feed),
      settings.getKernel(),
      { format, maxSize },
      { isContentCoding: true, lenient },
    );
  }, encoded);
}

/** Undoes the codings that a Content-Encoding lists: gzip, x-gzip, deflate, and those in `codings`. Null means none. */
export function decodeContent(
  source: ByteSource,
  contentEncoding: string | null | undefined,
  options: ContentCodingOptions & ReadOptions = {},
): ByteReader {
  if (typeof (contentEncoding ?? "") !== "string") throw new TypeError("contentEncoding must be a string");
  const settings = codingSettings(options, Infinity, inflateKernel);
  const input = new Input(source, options);
  try {
    return stageReader(undoCodings(input, listCodings(contentEncoding ?? undefined), settings), options, {
      ...input.text,
      coding: undefined,
    });
  } catch (error) {
    // The header comes from the peer, so a fault in it fails the first read, as a fault in the body would.
    const channel = new Channel(input);
    channel.fail(error);
    return new ByteReader(channel);
  }
}
