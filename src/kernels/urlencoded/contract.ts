// The kernel that unescapes urlencoded text and finds its pairs. `+` becomes a space and `%XX` its byte; a percent sign
// that starts no escape stays. The separators `&` and `=` stay in the output too.

export const WINDOW_SIZE = 65536;

// `results` starts with these three words.
export const OUTPUT_SIZE = 0;
/** The byte of the output at which the last pair's value starts, or -1 if that pair has no `=` yet. */
export const LAST_VALUE = 1;
/** 1 if the output is ASCII. */
export const IS_ASCII = 2;
export const FIRST_PAIR = 3;

// Then come three words for each pair. The last pair is the one that the input's end cuts off, and may be empty.
// The first two words index the output once it is decoded as UTF-8, so they are right only if it is valid.
export const PAIR_SIZE = 3;
/** Where the first `=` stands. Without one, the same as VALUE_END. */
export const NAME_END = 0;
export const VALUE_END = 1;
/** Where the `&` stands in the input, counted from `start`. */
export const INPUT_END = 2;

/** All parsers share `output` and `results`, so they hold only until the next call by anyone. */
export interface UrlencodedKernel {
  readonly output: Uint8Array<ArrayBuffer>;
  readonly results: Int32Array;
  /** Works on `bytes[start, end)`, at most a window. Returns the number of pairs, which is at least 1. */
  unescape(bytes: Uint8Array, start: number, end: number): number;
}
