// Marks the multipart delimiters in the window, and compares the head behind each with the caller's templates.
// src/kernels/search/contract.ts describes the marks, the patterns and the byte classes.

import { WINDOW } from "../window";
import { FOUND, firstDifference, listMatches } from "./find";
import { copyToText, startTexts, storeTextSizes } from "./text";

const PATTERN_SIZE: usize = 512;
const MOST_TEMPLATES: usize = 16;
export const PATTERNS: usize = memory.data(<i32>(MOST_TEMPLATES * PATTERN_SIZE) + 16, 16);
export const BYTE_CLASSES: usize = memory.data(256);
const IS_LITERAL: u32 = 4;

const MOST_MARKS: usize = 2048;
// A mark's size and the offsets of its words, in bytes.
const MARK_SIZE: usize = 32;
const KIND = 4;
const NAME_TEXT = 8;
const VALUE_TEXT = 12;
const HEAD_SIZE = 16;
const NAME = 20;
const FILENAME = 24;

const CERTAIN = -1;
const UNSURE = -2;
const NOT_IN_TEXT = -1;

const CRLF: u16 = 0x0a0d;
const DASHES: u16 = 0x2d2d;

/** The template that matched last. It is tried first, since most heads are like the one before. */
let latest: usize = 0;

function classesAt(at: usize): u32 {
  return load<u8>(load<u8>(at), BYTE_CLASSES);
}

/** Fills in the mark's holes, name and head size, if the head fits the pattern. The byte at `end` must be of no class. */
function matchHead(pattern: usize, head: usize, end: usize, mark: usize): bool {
  v128.store(mark, i32x4.splat(0), HEAD_SIZE);
  let at = head;
  let nameClasses: u32 = 0;
  for (;;) {
    const size = <usize>load<u8>(pattern);
    if (at + size > end || inline.always(firstDifference(at, pattern + 1, size)) < size) return false;
    at += size;
    pattern += size + 2;
    const hole = <u32>load<u8>(pattern - 1);
    if (!hole) break;
    const start = at;
    let common: u32 = IS_LITERAL;
    for (; classesAt(at) & hole; at++) common &= classesAt(at);
    if (at === start) return false;
    const word = (hole >> 4) << 2;
    store<u32>(mark + word, (start - head) | ((at - start) << 16));
    if (word === NAME) nameClasses = common;
  }
  store<u32>(mark, at - head, HEAD_SIZE);
  const name = head + load<u16>(mark, NAME);
  const isField = nameClasses && !load<u64>(mark, FILENAME);
  store<i32>(mark, isField ? copyToText(name, name + load<u16>(mark, NAME + 2)) : NOT_IN_TEXT, NAME_TEXT);
  return true;
}

/** Returns the number of marks at FOUND. Reads up to 63 bytes past `size`, and overwrites the first of them. */
export function scanParts(
  size: usize,
  length: usize,
  atHead: bool,
  templates: usize,
  withValues: bool,
  withLookalikes: bool,
): usize {
  const end = WINDOW + size;
  store<u8>(end, 0);
  const firstMatch = atHead ? FOUND + MARK_SIZE : FOUND;
  store<i32>(FOUND, -2 - <i32>length);
  const matches = listMatches(size, length, MOST_MARKS - 1, firstMatch, MARK_SIZE);
  const matchesEnd = firstMatch + matches * MARK_SIZE;
  const searched = matches === MOST_MARKS - 1 ? load<usize>(matchesEnd - MARK_SIZE) + length : size;
  startTexts();
  let mark = FOUND;
  /** Where the value behind the previous mark begins, if it is wanted. */
  let value: usize = 0;

  for (let match = FOUND; match < matchesEnd; match += MARK_SIZE) {
    const offset = load<i32>(match);
    const at = WINDOW + <usize>offset;
    const head = at + length + 2;
    const suffix = match < firstMatch ? CRLF : load<u16>(head - 2);
    let kind = head <= end && (suffix === CRLF || suffix === DASHES) ? CERTAIN : UNSURE;
    if (kind === UNSURE && head <= end && <u8>suffix > 32 && !withLookalikes) continue;
    if (value) store<i32>(mark - MARK_SIZE, copyToText(value, at - 1), VALUE_TEXT);
    value = 0;
    for (let tries = kind === CERTAIN && suffix === CRLF ? templates : 0; tries > 0; tries--, latest++) {
      if (latest >= templates) latest = 0;
      if (!inline.always(matchHead(PATTERNS + latest * PATTERN_SIZE, head, end, mark))) continue;
      kind = <i32>latest;
      if (withValues && load<i32>(mark, NAME_TEXT) !== NOT_IN_TEXT) value = head + load<u32>(mark, HEAD_SIZE);
      break;
    }
    store<i32>(mark, offset);
    store<i32>(mark, kind, KIND);
    store<i32>(mark, NOT_IN_TEXT, VALUE_TEXT);
    mark += MARK_SIZE;
  }
  // Three words follow the last mark: the bytes searched, and the sizes of the two texts.
  store<u32>(mark, searched);
  storeTextSizes(mark + 4);
  return (mark - FOUND) / MARK_SIZE;
}
