// Handles requests that middleware, a hosting platform or node:http has read or discarded before they reach us.

import type { Bytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { bytesOf } from "./memory.ts";
import { isServerRequest, type NodeStream } from "./node-shape.ts";

export function alreadyRead(): BodyError {
  return new BodyError("truncated", "the body is empty; other middleware may have read it already", { offset: 0 });
}

/** The copy that middleware keeps of a body it has read, as in Cloud Functions. */
export function rawBodyOf({ rawBody }: { rawBody?: unknown }): Bytes | undefined {
  // U+FFFD shows that binary data was decoded to a string, and so is damaged.
  return typeof rawBody === "string" && rawBody.includes("\ufffd") ? undefined : bytesOf(rawBody);
}

/** node:http discards a body that nobody has begun to read by the time the response is finished. */
export function wasDiscarded(stream: NodeStream): boolean {
  if (!stream._dumped || stream.readableDidRead) return false;
  const { headers } = stream;
  return Number(headers?.["content-length"]) > 0 || headers?.["transfer-encoding"] !== undefined;
}

/**
 * Prepares to go on reading a request of node:http after its response is finished. Node then no longer tells the
 * request that its connection has closed, so this gives the socket to watch, if the body is still arriving.
 */
export function outliveResponse(stream: NodeStream): NodeStream | null | undefined {
  if (stream.httpVersionMajor !== 1 || !isServerRequest(stream)) return undefined;
  // Node sets `_consuming` only when a read reaches the socket. If it is unset when the response finishes, Node
  // discards the buffered bytes.
  if (stream.readableLength) stream._consuming = true;
  return stream.complete === false ? stream.socket : undefined;
}

/** Vercel reads the whole request, and then replaces `on` and `read` with those of a stream that holds a copy. */
export function isReplayed(stream: NodeStream): boolean {
  return stream.readableEnded === true && Object.hasOwn(stream, "on") && Object.hasOwn(stream, "read");
}
