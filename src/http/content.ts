// What the codings and the Content-Type of a message mean for its body and its headers.

import type { RawHeaders } from "../headers/fields.ts";
import { withoutHeader } from "../headers/lists.ts";
import { charsetOf } from "../headers/parameters.ts";
import type { TextContext } from "../text/options.ts";

/** Each of these covers the bytes as they were sent, with their content coding (RFC 1864, 3230, 9530). */
const DIGEST = /^(?:content-md5|(?:content-|repr-)?digest)$/i;
/** The usual Content-Type with a charset, which is recognised without the parameter parser. */
const USUAL_UTF_8 = /^[\w/+.-]+; ?charset=utf-8$/i;
const COMPRESSION = /^(?:(?:x-)?(?:gzip|compress)|deflate|br|zstd)$/;

export function isDigest(name: string): boolean {
  return DIGEST.test(name);
}

/** `fields` without those that are true only of the encoded bytes. */
export function fieldsAfterDecoding(fields: RawHeaders): RawHeaders {
  return withoutHeader(withoutHeader(fields, "content-encoding"), "content-length").filter(([name]) => !isDigest(name));
}

/** The first of `codings` that is a known compression. An unknown name may be a mistake, so it does not count. */
export function findCompression(codings: string[] | undefined): string | undefined {
  return codings?.find((coding) => COMPRESSION.test(coding));
}

function charsetLabelOf(contentType: string): string | undefined {
  // Some servers repeat the header. The comma that joins the repeats must not become part of the charset.
  return USUAL_UTF_8.test(contentType) ? "utf-8" : charsetOf(contentType.replaceAll(",", ";"));
}

/** How a body's bytes become text. `coding` is a compression that is still on them. */
export function textContextOf(
  isRequest: boolean,
  contentType: string | undefined,
  coding: string | undefined,
): TextContext | undefined {
  const label = contentType?.includes(";") ? charsetLabelOf(contentType) : undefined;
  if (label === undefined && coding === undefined) return undefined;
  return isRequest ? { requestLabel: label, coding } : { label, coding };
}
