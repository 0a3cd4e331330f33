// Chooses the feed for each kind of source. Kinds are told apart by shape, never by `instanceof`: objects may come
// from another realm, and without Wasm even naming one of Node's fetch classes can end the process.

import { FOR_BROWSERS } from "../../kernels/platform.ts";
import type { Feed } from "../feed.ts";
import { type FetchMessage, fetchBody, fetchTextContext, isFetchMessage } from "./fetch.ts";
import { asyncIterableFeed, iterableFeed } from "./iterable.ts";
import { ArrayFeed, bytesOf } from "./memory.ts";
import { isNodeStream } from "./node-shape.ts";
import { NodeStreamFeed } from "./node-stream.ts";
import { pageStreamFeed } from "./page-stream.ts";
import { rawBodyOf } from "./request.ts";
import { restartableFeed } from "./restartable.ts";
import { opened } from "./used.ts";
import { webStreamFeed } from "./web-stream.ts";

export { bytesOf };

/** Anything that bytes can be read from. A string is read as UTF-8. Node streams and readers are async iterables. */
export type ByteSource =
  | Uint8Array
  | ArrayBuffer
  | string
  | Blob
  | FetchMessage
  | ReadableStream<Uint8Array>
  | Iterable<Uint8Array>
  | AsyncIterable<Uint8Array>;

/**
 * A source that makes its own feed. With `keep`, releasing that feed leaves the source open.
 * @internal
 */
export interface FeedSource {
  openFeed(keep: boolean): Feed;
}

export function isBlob(source: unknown): source is Blob {
  return typeof (source as Blob | null)?.stream === "function" && typeof (source as Blob).size === "number";
}

/** Reads nothing yet. With `cancelSource: false`, releasing the feed lets go of the source and leaves it open. */
export function feedFrom(source: ByteSource, cancelSource?: boolean): Feed {
  const bytes = bytesOf(source);
  if (bytes) return restartableFeed(() => new ArrayFeed([bytes]));
  if (typeof source === "object" && source !== null) {
    const keep = cancelSource === false;
    if (Array.isArray(source)) return new ArrayFeed(source);
    if ("openFeed" in source) return (source as FeedSource).openFeed(keep);
    if (isNodeStream(source)) {
      if (FOR_BROWSERS) return pageStreamFeed(source, keep);
      const rawBody = source.readableEnded && rawBodyOf(source);
      return rawBody ? feedFrom(rawBody) : new NodeStreamFeed(source, keep);
    }
    if (isBlob(source)) return restartableFeed(() => feedFrom(source.stream()));
    if (isFetchMessage(source)) {
      // A Request's body belongs to its server. Cancelling it may reset the connection before the answer is sent.
      return Object.assign(feedFrom(fetchBody(source), cancelSource ?? !source.method), {
        text: fetchTextContext(source),
      });
    }
    if ("getReader" in source || "next" in source) opened.add(source);
    if ("getReader" in source) return webStreamFeed(source, keep);
    if (Symbol.asyncIterator in source) return asyncIterableFeed(source, keep);
    // A FormData, a Map and their like are iterable too, but never hold bytes.
    if (Symbol.iterator in source && !("get" in source)) return iterableFeed(source as Iterable<Uint8Array>, keep);
  }
  throw new TypeError(
    "pass bytes, a string, a Blob, a stream, an iterable of Uint8Arrays, a Request or a Response; " +
      "a parser also takes { headers, body }",
  );
}
