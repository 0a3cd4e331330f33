// What the codings and the Content-Type of a message mean for its body and its headers.

import type { RawHeaders } from "../headers/fields.ts";
import { withoutHeader } from "../headers/lists.ts";
import { charsetOf } from "../headers/parameters.ts";
import type { TextContext } from "../text/options.ts";

/** Each of these covers the bytes as they were sent, with their content coding (RFC 1864, 3230, 9530). */
const DIGEST = /^(?:content-md5|(?:content-|repr-)?digest)$/i;
/** So common that it is worth sparing the parameter grammar. */
const USUAL_UTF_8 = /^[\w/+.-]+; ?charset=utf-8$/i;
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

function findCharset(contentType: string): string | undefined {
  // Some servers repeat the header, and the comma that joins the repeats is no part of a charset.
  return USUAL_UTF_8.test(contentType) ? "utf-8" : charsetOf(contentType.replaceAll(",", ";"));
}

/** How a body's bytes become text. `coding` is a compression that is still on them. */
export function textContextOf(
  isRequest: boolean,
  contentType: string | undefined,
  coding: string | undefined,
): TextContext | undefined {
  const label = contentType?.includes(";") ? findCharset(contentType) : undefined;
  if (label === undefined && coding === undefined) return undefined;
  return isRequest ? { requestLabel: label, coding } : { label, coding };
}
