// Chunked encoding, RFC 9112 §7.1: one chunk for each piece of the source, sent as soon as it is there.

import type { Bytes } from "../base/bytes.ts";
import type { HeadersLike } from "../headers/fields.ts";
import { formatHeaders, listHeaders } from "../headers/lists.ts";
import { inCallerContext } from "../reader/async-context.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import { PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions, releaseSource } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { awaited, type Stage, stageFeed } from "../reader/stage.ts";
import { encodeLatin1 } from "../text/encode.ts";

/** Trailers are read only after the body has ended, so they may hold its digest. */
export type TrailersInit = HeadersLike | (() => HeadersLike | undefined | PromiseLike<HeadersLike | undefined>);

/** Up to this size, copying the data and its framing into one piece costs less than the two writes that it saves. */
const LARGEST_COPIED_PIECE = 16384;

/**
 * Yields `data` between two byte strings, in one piece if it is small.
 * @internal
 */
export function* framed(before: string, data: Bytes, after: string): Stage {
  if (data.length > LARGEST_COPIED_PIECE) {
    yield encodeLatin1(before);
    yield data;
    yield encodeLatin1(after);
    return;
  }
  const bytes = new Uint8Array(before.length + data.length + after.length);
  for (let i = 0; i < before.length; i++) bytes[i] = before.charCodeAt(i);
  bytes.set(data, before.length);
  for (let i = 0; i < after.length; i++) bytes[bytes.length - after.length + i] = after.charCodeAt(i);
  yield bytes;
}

/**
 * `poll` must not give an empty piece, since a chunk of size 0 ends the body. An `Input` never does.
 * @internal
 */
export function* writeChunks(
  poll: () => Polled<Bytes>,
  trailers: TrailersInit | undefined,
  input: Input,
  waiter: Waiter,
): Stage {
  for (let data = poll(); data !== null; data = poll()) {
    if (data === PENDING) yield PENDING;
    else yield* framed(`${data.length.toString(16)}\r\n`, data, "\r\n");
  }
  const fields = typeof trailers === "function" ? yield* awaited(trailers(), waiter, input) : trailers;
  yield encodeLatin1(`0\r\n${formatHeaders(listHeaders(fields))}\r\n`);
}

/**
 * Throws for invalid trailers before anything is sent. An iterator can be read only once, so it is replaced by a list.
 * @internal
 */
export function checkTrailers(trailers: TrailersInit | undefined): TrailersInit | undefined {
  if (typeof trailers === "function") return inCallerContext(trailers);
  const fields = listHeaders(trailers);
  return typeof (trailers as Partial<Iterator<unknown>> | undefined)?.next === "function" ? fields : trailers;
}

/** Applies the chunked transfer coding. If the source fails, the last chunk is never written. */
export function encodeChunked(source: ByteSource, options?: { trailers?: TrailersInit } & ReadOptions): ByteReader {
  try {
    const trailers = checkTrailers(options?.trailers);
    const input = new Input(source, options);
    const feed = stageFeed((waiter) => writeChunks(() => input.poll(waiter), trailers, input, waiter), input);
    return stageReader(feed, options);
  } catch (error) {
    void releaseSource(source, options, error);
    throw error;
  }
}
