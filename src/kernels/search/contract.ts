// The contract of the search kernel and its JS twin. A call looks at `bytes[start, end)`: WINDOW_SIZE bytes at most.

export const WINDOW_SIZE = 65536;
export const LONGEST_NEEDLE = 4096;
/** The most matches that one call of `find` can list. */
export const MOST_MATCHES = 16384;

export interface SearchKernel {
  /**
   * Skips bytes at which the needle cannot start, even as a prefix at the end of `bytes`, and returns the new position.
   * It copies nothing, and may look at all of `bytes`. The twins may return different positions.
   */
  skipAhead(bytes: Uint8Array, from: number, needle: Uint8Array): number;
  /** Lists up to `most` non-overlapping matches in `found`, and returns their count. Never modify a needle: it is cached. */
  find(bytes: Uint8Array, start: number, end: number, needle: Uint8Array, most: number): number;
  /** Offsets from `start`. Valid until the next call by anyone, so no user code may run while it is read. */
  readonly found: Int32Array;
  /**
   * Marks each multipart delimiter, `needle`, leaving out look-alikes. With `atHead`, a part's head begins at
   * `start`, and the first mark stands for the delimiter before it.
   */
  scanParts(bytes: Uint8Array, start: number, end: number, needle: Uint8Array, atHead: boolean, scan: PartScan): void;
}

/** The result of `scanParts`. Each parser has its own, so that its handlers can run other parsers meanwhile. */
export interface PartScan {
  /** Whether short values go into the text, beside the names. */
  readonly withValues: boolean;
  /** Whether a needle that other text follows is marked too, as UNSURE. */
  readonly withLookalikes: boolean;
  /**
   * The caller supplies this list. Four numbers a mark:
   *
   *     AT             where the needle starts in `bytes`
   *     KIND           OPENS, CLOSES or UNSURE; or, before a plain head, the length of its name
   *     NAME_IN_TEXT   where the name is in `text`, if it is ASCII without a percent sign
   *     VALUE_IN_TEXT  where the value is in `text`, if it is short, ASCII, and ends at a mark that is not UNSURE
   */
  marks: number[];
  /** How many numbers of `marks` are in use. */
  length: number;
  /** Names and values, end to end: one decode serves them all, and a slice of it keeps no file's bytes alive. */
  text: string;
  /** The first position at which a needle could start and be cut off by the window's end. */
  tail: number;
}

export const MARK_SIZE = 4;
export const AT = 0;
export const KIND = 1;
export const NAME_IN_TEXT = 2;
export const VALUE_IN_TEXT = 3;

/** CRLF follows the needle. */
export const OPENS = -1;
/** Two dashes follow the needle. */
export const CLOSES = -2;
/** A blank, a control character or the window's end follows the needle. */
export const UNSURE = -3;
export const NOT_IN_TEXT = -1;
export const LONGEST_TEXT_VALUE = 256;

/** A plain head is what browsers write for a field: this, a name with no backslash or control character, `"\r\n\r\n`. */
export const PLAIN_PREFIX = 'Content-Disposition: form-data; name="';
export const PLAIN_SUFFIX = '"\r\n\r\n';
