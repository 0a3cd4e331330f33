// A fetch Request or Response as a source of bytes.

import { NO_BYTES } from "../../base/bytes.ts";
import type { TextContext } from "../../text/options.ts";
import { alreadyRead } from "./request.ts";

/** The part of a fetch Request or Response that is used. */
export interface FetchMessage {
  readonly headers: { get(name: string): string | null };
  readonly body: ReadableStream<Uint8Array> | null;
  readonly bodyUsed: boolean;
  /** Only a Request has one. */
  readonly method?: string;
  blob(): Promise<Blob>;
}

/**
 * Finds the charset parameter, skipping quoted strings. The full parameter parser would add a twentieth to a bundle
 * that only reads lines.
 */
const CHARSET = /^(?:[^"]|"[^"]*")*?;\s*charset\s*=\s*"?([^";,\s]+)/i;

export function isFetchMessage(source: object): source is FetchMessage {
  return ("bodyUsed" in source || "blob" in source) && typeof (source as FetchMessage).headers?.get === "function";
}

export function fetchBody(message: FetchMessage): Uint8Array | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> {
  const { body, bodyUsed } = message;
  if (!bodyUsed && !body?.locked && body !== undefined) return body ?? NO_BYTES;
  return {
    async *[Symbol.asyncIterator]() {
      if (bodyUsed || body) throw alreadyRead();
      // Firefox's Request has no `body`, so there the body can be read only as a whole Blob.
      const reader = (await message.blob()).stream().getReader();
      // Safari cannot iterate over a stream.
      for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
    },
  };
}

export function fetchTextContext({ headers, method }: FetchMessage): TextContext {
  const label = CHARSET.exec(headers.get("content-type") ?? "")?.[1];
  // fetch has decoded a response already, whatever its header says.
  if (!method) return { label };
  return {
    requestLabel: label,
    coding: /gzip|deflate|compress|\bbr\b|zstd/i.exec(headers.get("content-encoding") ?? "")?.[0],
  };
}
