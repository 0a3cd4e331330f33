// The contract of the search kernel and its JS twin. A call looks at `bytes[start, end)`: WINDOW_SIZE bytes at most.

export const WINDOW_SIZE = 65536;
export const LONGEST_NEEDLE = 4096;
/** The most matches that one call of `find` can list. */
export const MOST_MATCHES = 16384;

export interface SearchKernel {
  /** Lists up to `most` non-overlapping matches in `found`, and returns their count. Never modify a needle: it is cached. */
  find(bytes: Uint8Array, start: number, end: number, needle: Uint8Array, most: number): number;
  /** Offsets from `start`. Valid until the next call by anyone, so no user code may run while it is read. */
  readonly found: Int32Array;
  /**
   * Marks each multipart delimiter, whose `needle` is LF, two dashes and the boundary. With `atHead`, a part's head
   * begins at `start`, and the first mark stands for the delimiter before it.
   */
  scanParts(bytes: Uint8Array, start: number, end: number, needle: Uint8Array, atHead: boolean, scan: PartScan): void;
}

/** The settings and the result of `scanParts`. Each parser has its own, so that its handlers can run other parsers. */
export interface PartScan {
  /** Whether the values of fields go into the texts, beside their names. */
  readonly withValues: boolean;
  /** Whether a needle that other text follows is marked too, as UNSURE. */
  readonly withLookalikes: boolean;
  /** What heads are compared with. Never modify this list: it is cached. */
  templates: readonly { readonly pattern: Uint8Array }[];
  /** The caller supplies room for MOST_MARKS. */
  marks: Int32Array;
  /** How many words of `marks` are in use. */
  length: number;
  /** How many bytes from `start` on were searched. It is less than was asked for if the marks are full. */
  searched: number;
  /** Names and values, end to end: one decode serves them all, and a slice of it keeps no file's bytes alive. */
  asciiText: string;
  /** Those that are valid UTF-8 but not ASCII. */
  wideText: string;
}

export const MOST_MARKS = 2048;

// A mark has eight words. The last six hold something only if KIND is a template's index.
// A span is `offset | length << 16`. That of a hole counts from the head's start, and is 0 if there is no such hole.
export const MARK_SIZE = 8;
/** Where the needle begins, counted from `start`. */
export const AT = 0;
/** The index of the template that the head behind the needle fits, or else CERTAIN or UNSURE. */
export const KIND = 1;
/** A field's name, as a span in `asciiText`, or in `wideText` with the sign bit set; or NOT_IN_TEXT. */
export const NAME_TEXT = 2;
/** The field's value, in the same form. It runs from the head's end up to the CR that should precede the next mark. */
export const VALUE_TEXT = 3;
export const HEAD_SIZE = 4;
// The spans of the holes.
export const NAME = 5;
export const FILENAME = 6;
export const EXTENDED_FILENAME = 7;

/** CRLF or two dashes follow the needle. */
export const CERTAIN = -1;
/** A blank, a control character or the window's end follows the needle. */
export const UNSURE = -2;
/** Also for a name with a byte that is not IS_LITERAL. The JS twin has no wide text, and gives this for all but ASCII. */
export const NOT_IN_TEXT = -1;
/** The most bytes of a name or value that go into a text. */
export const LONGEST_TEXT = 4096;

// A pattern is a series of steps: [size] [that many bytes to compare] [hole]. A hole is `word << 4 | class`. It takes
// one or more bytes of that class, and puts their span in that word of the mark. The last step has 0 for its hole.
export const PATTERN_SIZE = 512;
export const MOST_TEMPLATES = 16;

// The classes of bytes.
/** May stand in quotes, and means the same to every grammar there. */
export const IS_QUOTABLE = 1;
export const IS_TOKEN = 2;
/** Cannot begin an escape in a name. */
export const IS_LITERAL = 4;

export function byteClasses(): Uint8Array {
  return new Uint8Array(256).map((_, byte) => {
    const char = String.fromCharCode(byte);
    if (byte < 32 || '"\\\x7f'.includes(char)) return 0;
    return IS_QUOTABLE | (/[\w!#-'*+.^`|~-]/.test(char) ? IS_TOKEN : 0) | ("%=".includes(char) ? 0 : IS_LITERAL);
  });
}
