// What a server's request may have been through before it reaches us.

import type { Bytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { bytesOf } from "./memory.ts";
import type { NodeStream } from "./node-shape.ts";

export function alreadyRead(): BodyError {
  return new BodyError("truncated", "the body is empty; other middleware may have read it already", { offset: 0 });
}

/** The copy that middleware keeps of a body it has read, as in Cloud Functions. */
export function rawBodyOf({ rawBody }: { rawBody?: unknown }): Bytes | undefined {
  // Binary data that was kept as a string has been damaged.
  return typeof rawBody === "string" && rawBody.includes("\ufffd") ? undefined : bytesOf(rawBody);
}

/** Vercel reads the whole request, and then replaces `on` and `read` with those of a stream that holds a copy. */
export function isReplayed(stream: NodeStream): boolean {
  return stream.readableEnded === true && Object.hasOwn(stream, "on") && Object.hasOwn(stream, "read");
}
