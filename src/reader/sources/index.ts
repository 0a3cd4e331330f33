// Chooses the feed for each kind of source. Kinds are told apart by shape, never by `instanceof`: objects may come
// from another realm, and without Wasm even naming one of Node's fetch classes can end the process.

import type { Feed } from "../feed.ts";
import { asyncIterableFeed, iterableFeed } from "./iterable.ts";
import { ArrayFeed, bytesOf } from "./memory.ts";
import { isNodeStream, NodeStreamFeed } from "./node-stream.ts";
import { restartableFeed } from "./restartable.ts";
import { webStreamFeed } from "./web-stream.ts";

export { bytesOf };

/** Anything that bytes can be read from. A string is read as UTF-8. Node streams and readers are async iterables. */
export type ByteSource =
  | Uint8Array
  | ArrayBuffer
  | string
  | Blob
  | ReadableStream<Uint8Array>
  | Iterable<Uint8Array>
  | AsyncIterable<Uint8Array>;

export function isBlob(source: unknown): source is Blob {
  return typeof (source as Blob | null)?.stream === "function" && typeof (source as Blob).size === "number";
}

/** Reads nothing yet. With `keep`, releasing the feed lets go of the source without cancelling it. */
export function feedFrom(source: ByteSource, keep: boolean): Feed {
  const bytes = bytesOf(source);
  if (bytes) return restartableFeed(() => new ArrayFeed([bytes]));
  if (typeof source === "object" && source !== null) {
    if (Array.isArray(source)) return new ArrayFeed(source);
    if (isBlob(source)) return restartableFeed(() => feedFrom(source.stream(), false));
    if ("getReader" in source) return webStreamFeed(source, keep);
    if (isNodeStream(source)) return new NodeStreamFeed(source, keep);
    if (Symbol.asyncIterator in source) return asyncIterableFeed(source, keep);
    if (Symbol.iterator in source) return iterableFeed(source as Iterable<Uint8Array>, keep);
  }
  throw new TypeError("the source must be bytes, a string, a Blob, a stream, or an iterable of Uint8Arrays");
}
