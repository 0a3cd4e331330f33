// Charsets under the names that busboy knows them by. Some differ from WHATWG's: here windows-1252 is Latin-1.

import { decodeAs, isCharsetName } from "../../text/charsets.ts";

const LATIN1 = /^(?:latin1|(?:us-)?ascii|iso(?:-8859-1|8859-?1|_8859-1(?::1987)?)|windows-1252|(?:x-)?cp1252)$/i;

/** Undefined for a charset that Buffer cannot read. */
export function bufferEncoding(charset: string): BufferEncoding | undefined {
  if (/^utf-?8$/i.test(charset)) return "utf8";
  if (LATIN1.test(charset)) return "latin1";
  if (/^(?:utf-?16le|ucs-?2)$/i.test(charset)) return "utf16le";
  return /^base64$/i.test(charset) ? "base64" : undefined;
}

/** Undefined if the charset is unknown. */
export function decodeBytes(bytes: Buffer, charset: string): string | undefined {
  const encoding = bufferEncoding(charset);
  if (encoding || bytes.length === 0) return bytes.toString(encoding);
  return isCharsetName(charset) ? decodeAs(bytes, charset) : undefined;
}
