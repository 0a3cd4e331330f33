// What the codings and the Content-Type of a message mean for its body and its headers.

import type { RawHeaders } from "../headers/fields.ts";
import { withoutHeader } from "../headers/lists.ts";
import { charsetOf } from "../headers/parameters.ts";
import type { TextContext } from "../text/options.ts";

/** Each of these covers the bytes as they were sent, with their content coding (RFC 1864, 3230, 9530). */
const DIGEST = /^(?:content-md5|(?:content-|repr-)?digest)$/i;
const COMPRESSION = /^(?:(?:x-)?(?:gzip|compress)|deflate|br|zstd)$/;

export function isDigest(name: string): boolean {
  return DIGEST.test(name);
}

/** `fields` without those that are true only of the encoded bytes. */
export function fieldsAfterDecoding(fields: RawHeaders): RawHeaders {
  return withoutHeader(withoutHeader(fields, "content-encoding"), "content-length").filter(([name]) => !isDigest(name));
}

/** The first of `codings` whose output is certainly not text. An unknown name may be a sender's mistake. */
export function findCompression(codings: string[] | undefined): string | undefined {
  return codings?.find((coding) => COMPRESSION.test(coding));
}

/** How a body's bytes become text. `coding` is a compression that is still on them. */
export function textContextOf(
  isRequest: boolean,
  contentType: string | undefined,
  coding: string | undefined,
): TextContext | undefined {
  // Some servers repeat the header, and the comma that joins the repeats is no part of a charset.
  const label = contentType?.includes(";") ? charsetOf(contentType.replaceAll(",", ";")) : undefined;
  if (label === undefined && coding === undefined) return undefined;
  return isRequest ? { requestLabel: label, coding } : { label, coding };
}
