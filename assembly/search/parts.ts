// Finds the multipart delimiters in the window, and the plain fields behind them.
// src/kernels/search/contract.ts describes the marks and the text that this writes.

import { WINDOW, WINDOW_SIZE } from "../window";
import { FOUND, firstDifference, listMatches, NEEDLE } from "./find";

export const TEXT: usize = memory.data(<i32>WINDOW_SIZE + 16, 16);
/** The caller puts the bytes that stand before a plain field's name here. */
export const PLAIN_PREFIX: usize = memory.data(48, 16);
const PLAIN_PREFIX_SIZE: usize = 38;
/** The quote and the two line ends after the name. */
const PLAIN_SUFFIX_SIZE: usize = 5;
const LONGEST_TEXT_VALUE: usize = 256;

const MARK_SIZE: usize = 16;
const OPENS = -1;
const CLOSES = -2;
const UNSURE = -3;
const CONTENT = -4;
const NOT_IN_TEXT = -1;

const CRLF: u16 = 0x0a0d;
const CRLF_CRLF: u32 = 0x0a0d0a0d;
const DASHES: u16 = 0x2d2d;
const QUOTE: u8 = 34;
const PERCENT: u8 = 37;
const BACKSLASH: u8 = 92;
/** As `unwanted`, this excludes no further byte, since it is not ASCII itself. */
const NOTHING_ELSE: u8 = 128;

let textEnd: usize = TEXT;

/** Classifies a boundary by the two bytes after it, which are at `at`. */
function kindOfSuffix(at: usize, end: usize): i32 {
  if (at + 2 > end) return UNSURE;
  const pair = load<u16>(at);
  if (pair === CRLF) return OPENS;
  if (pair === DASHES) return CLOSES;
  return <u8>pair <= 32 ? UNSURE : CONTENT;
}

/** Copies [start, end) to the text if it is ASCII without `unwanted`, and returns its offset there. */
function copyToText(start: usize, end: usize, unwanted: u8): i32 {
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    const refused = i8x16.bitmask(v128.or(bytes, i8x16.eq(bytes, i8x16.splat(unwanted))));
    if (refused && at + <usize>ctz(refused) < end) return NOT_IN_TEXT;
    v128.store(textEnd + at - start, bytes);
  }
  const offset = textEnd - TEXT;
  textEnd += end - start;
  return <i32>offset;
}

/** The length of the name if a whole plain head stands at `head`, else OPENS. */
function plainNameLength(head: usize, end: usize): i32 {
  const name = head + PLAIN_PREFIX_SIZE;
  if (name > end || inline.always(firstDifference(head, PLAIN_PREFIX, PLAIN_PREFIX_SIZE)) < PLAIN_PREFIX_SIZE) {
    return OPENS;
  }
  for (let at = name; at < end; at += 16) {
    const bytes = v128.load(at);
    const quoteOrBackslash = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE)), i8x16.eq(bytes, i8x16.splat(BACKSLASH)));
    const stops = i8x16.bitmask(v128.or(quoteOrBackslash, i8x16.lt_u(bytes, i8x16.splat(32))));
    if (!stops) continue;
    const stop = at + <usize>ctz(stops);
    const isPlain = stop + PLAIN_SUFFIX_SIZE <= end && load<u8>(stop) === QUOTE && load<u32>(stop, 1) === CRLF_CRLF;
    return isPlain ? <i32>(stop - name) : OPENS;
  }
  return OPENS;
}

/** The first offset at which a needle could start and be cut off by the window's end, else `size`. */
function startOfTail(size: usize, length: usize): usize {
  const first = v128.load8_splat(NEEDLE);
  for (let at: usize = size < length ? 0 : size - length + 1; at < size; at += 16) {
    const hits = i8x16.bitmask(i8x16.eq(v128.load(WINDOW + at), first));
    if (hits) return min(at + <usize>ctz(hits), size);
  }
  return size;
}

/** Returns the number of marks at FOUND. Reads up to 63 bytes past `size`. */
export function scanParts(size: usize, length: usize, atHead: bool, withValues: bool, withLookalikes: bool): usize {
  const end = WINDOW + size;
  const firstMatch = atHead ? FOUND + MARK_SIZE : FOUND;
  if (atHead) store<i32>(FOUND, -2 - <i32>length);
  const matchesEnd = firstMatch + listMatches(size, length, WINDOW_SIZE, firstMatch, MARK_SIZE) * MARK_SIZE;
  textEnd = TEXT;
  let mark = FOUND;
  /** Where the value of the mark before begins, if that is a plain field's. */
  let value: usize = 0;

  for (let match = FOUND; match < matchesEnd; match += MARK_SIZE) {
    const offset = load<i32>(match);
    const at = WINDOW + <usize>offset;
    let kind = match < firstMatch ? OPENS : inline.always(kindOfSuffix(at + length, end));
    if (kind === CONTENT) {
      if (!withLookalikes) continue;
      kind = UNSURE;
    }
    // The difference is unsigned, so it is also too large if the delimiter's CRLF is the one that ends the head.
    if (withValues && value && kind !== UNSURE && at - value <= LONGEST_TEXT_VALUE) {
      store<i32>(mark - MARK_SIZE, inline.always(copyToText(value, at, NOTHING_ELSE)), 12);
    }
    value = 0;
    let nameInText = NOT_IN_TEXT;
    if (kind === OPENS) kind = inline.always(plainNameLength(at + length + 2, end));
    if (kind >= 0) {
      const name = at + length + 2 + PLAIN_PREFIX_SIZE;
      nameInText = inline.always(copyToText(name, name + <usize>kind, PERCENT));
      value = name + <usize>kind + PLAIN_SUFFIX_SIZE;
    }
    store<i32>(mark, offset);
    store<i32>(mark, kind, 4);
    store<i32>(mark, nameInText, 8);
    store<i32>(mark, NOT_IN_TEXT, 12);
    mark += MARK_SIZE;
  }
  // The two words after the last mark give the text's length and the tail.
  store<u32>(mark, textEnd - TEXT);
  store<u32>(mark, inline.always(startOfTail(size, length)), 4);
  return (mark - FOUND) / MARK_SIZE;
}
