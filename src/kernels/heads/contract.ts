// The kernel that lists the offsets in an HTTP head. It knows one shape, and declines everything else, valid or not:
//
//   request line   name SP target SP version CRLF      name     letters, digits, "-" and "_"
//   status line    version SP status SP text CRLF      text     no control characters, so no tabs
//   each field     name ":" *SP text CRLF              target   visible ASCII, and not empty
//   blank line     CRLF                                version  HTTP/1.0 or HTTP/1.1
//
// A field's text must not end in a space, a status is from 100 to 999, and no known name may come twice.

/** The largest head that the kernel is given, and the most fields that it lists. */
export const MAX_SCANNED_SIZE = 16384;
export const MAX_FIELDS = 256;

/** The fields that the kernel finds, in any letter case. No two are equally long, and none is longer than 31 bytes. */
export const KNOWN_NAMES = [
  "host",
  "connection",
  "content-type",
  "content-length",
  "content-encoding",
  "transfer-encoding",
] as const;

// The words of `offsets`. From FIRST_FIELD on, each field has three: its colon, its value's start, and its line's CR.
export const HEAD_END = 0;
export const START_LINE_END = 1;
/** Set for a request only. */
export const METHOD_END = 2;
/** Eight words: for each of `KNOWN_NAMES`, the index of its field, or -1. */
export const KNOWN_INDEXES = 3;
export const FIRST_FIELD = 11;
export const FIELD_WORDS = 3;

/** Where the parts of a status line begin. */
export const STATUS_START = 9;
export const STATUS_TEXT_START = 13;

export interface HeadKernel {
  /** Shared by all callers, so it holds only until the next scan. */
  readonly offsets: Int32Array;
  /** The number of fields, or -1 unless `bytes[0, size)` begins with a whole head of the usual shape. */
  scanHead(bytes: Uint8Array, size: number, isRequest: boolean): number;
}
