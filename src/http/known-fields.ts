// Finds, in one pass, the few headers that reading a message depends on.

import type { RawHeaders } from "../headers/fields.ts";

/** Repeats are joined with ", ", as `Headers` joins them. */
export interface KnownFields {
  host: string | undefined;
  connection: string | undefined;
  contentType: string | undefined;
  contentLength: string | undefined;
  contentEncoding: string | undefined;
  transferEncoding: string | undefined;
}

/** `name` must be a token and as long as `lowerCase`. Unlike `toLowerCase`, this allocates nothing and stops early. */
function isNamed(name: string, lowerCase: string): boolean {
  for (let i = 0; i < name.length; i++) if ((name.charCodeAt(i) | 32) !== lowerCase.charCodeAt(i)) return false;
  return true;
}

function joined(earlier: string | undefined, value: string): string {
  return earlier === undefined ? value : `${earlier}, ${value}`;
}

export function findKnownFields(fields: RawHeaders): KnownFields {
  const known: KnownFields = {
    host: undefined,
    connection: undefined,
    contentType: undefined,
    contentLength: undefined,
    contentEncoding: undefined,
    transferEncoding: undefined,
  };
  for (const field of fields) {
    const name = field[0];
    const value = field[1];
    switch (name.length) {
      case 4:
        if (isNamed(name, "host")) known.host = joined(known.host, value);
        break;
      case 10:
        if (isNamed(name, "connection")) known.connection = joined(known.connection, value);
        break;
      case 12:
        if (isNamed(name, "content-type")) known.contentType = joined(known.contentType, value);
        break;
      case 14:
        if (isNamed(name, "content-length")) known.contentLength = joined(known.contentLength, value);
        break;
      case 16:
        if (isNamed(name, "content-encoding")) known.contentEncoding = joined(known.contentEncoding, value);
        break;
      case 17:
        if (isNamed(name, "transfer-encoding")) known.transferEncoding = joined(known.transferEncoding, value);
    }
  }
  return known;
}
