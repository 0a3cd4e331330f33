// Lists the offsets in an HTTP head of the usual shape. The contract is in src/kernels/heads/contract.ts.
// A zero byte is stored after the input, and no test here accepts one, so no loop needs to check for the end.

import { WINDOW } from "../window";

const MAX_FIELDS: usize = 256;
// Positions in HEAD_OFFSETS, in bytes.
const START_LINE_END: usize = 4;
const METHOD_END: usize = 8;
const KNOWN_INDEXES: usize = 12;
const FIRST_FIELD: usize = 44;
const FIELD_SIZE: usize = 12;

const NAME_SLOT_SIZE: usize = 32;

export { WINDOW };
export const HEAD_OFFSETS: usize = memory.data(<i32>(FIRST_FIELD + MAX_FIELDS * FIELD_SIZE), 16);
/** A slot for each length of name: the known name of that length, if any, with its number in the slot's last byte. */
export const KNOWN_NAMES: usize = memory.data(<i32>(NAME_SLOT_SIZE * NAME_SLOT_SIZE), 16);

const SPACE: u8 = 32;
const HYPHEN: u8 = 45;
const ZERO: u8 = 48;
const COLON: u8 = 58;
const UNDERSCORE: u8 = 95;
const LOWER_A: u8 = 97;
const DELETE: u8 = 127;
const CRLF: u16 = 0x0a0d;
/** "HTTP/1.1" as a little-endian word, and the bit in which "HTTP/1.0" differs from it. */
const HTTP_1_1: u64 = 0x312e312f50545448;
const MINOR_VERSION_BIT: u64 = 0x0100000000000000;

function isInRange(bytes: v128, first: u8, count: u8): v128 {
  return i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(first)), i8x16.splat(count));
}

/** The first byte from `at` on that is not a letter, a digit, "-" or "_". */
function findNameEnd(at: usize): usize {
  while (true) {
    const bytes = v128.load(at, WINDOW);
    const letters = inline.always(isInRange(v128.or(bytes, i8x16.splat(32)), LOWER_A, 26));
    const digits = inline.always(isInRange(bytes, ZERO, 10));
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(HYPHEN)), i8x16.eq(bytes, i8x16.splat(UNDERSCORE)));
    const others = i8x16.bitmask(v128.or(v128.or(letters, digits), marks)) ^ 0xffff;
    if (others) return at + ctz(others);
    at += 16;
  }
}

/** The first byte from `at` on that is not visible ASCII. */
function findTargetEnd(at: usize): usize {
  while (true) {
    const others =
      i8x16.bitmask(inline.always(isInRange(v128.load(at, WINDOW), SPACE + 1, DELETE - SPACE - 1))) ^ 0xffff;
    if (others) return at + ctz(others);
    at += 16;
  }
}

/** The first control character from `at` on. */
function findTextEnd(at: usize): usize {
  while (true) {
    const bytes = v128.load(at, WINDOW);
    const stops = i8x16.bitmask(v128.or(i8x16.lt_u(bytes, i8x16.splat(SPACE)), i8x16.eq(bytes, i8x16.splat(DELETE))));
    if (stops) return at + ctz(stops);
    at += 16;
  }
}

/** A bit for each of 16 bytes of input that, in lower case, equals its byte of a known name. */
function matchingBits(at: usize, name: usize): u32 {
  return i8x16.bitmask(i8x16.eq(v128.or(v128.load(at, WINDOW), i8x16.splat(32)), v128.load(name)));
}

/** The number of the known name that is `length` bytes at `at`, or -1. */
function findKnownName(at: usize, length: usize): i32 {
  if (length >= NAME_SLOT_SIZE) return -1;
  const slot = KNOWN_NAMES + length * NAME_SLOT_SIZE;
  const matches = inline.always(matchingBits(at, slot)) | (inline.always(matchingBits(at + 16, slot + 16)) << 16);
  return <usize>ctz(~matches) >= length ? <i32>load<u8>(slot, NAME_SLOT_SIZE - 1) : -1;
}

function isVersion(at: usize): bool {
  return (load<u64>(at, WINDOW) | MINOR_VERSION_BIT) === HTTP_1_1;
}

function isDigit(at: usize): bool {
  return <u32>load<u8>(at, WINDOW) - ZERO < 10;
}

/** Returns where the line should end, or 0 if it is not of the usual shape. */
function scanRequestLine(): usize {
  const methodEnd = findNameEnd(0);
  if (methodEnd === 0 || load<u8>(methodEnd, WINDOW) !== SPACE) return 0;
  const targetEnd = findTargetEnd(methodEnd + 1);
  if (targetEnd === methodEnd + 1 || load<u8>(targetEnd, WINDOW) !== SPACE || !isVersion(targetEnd + 1)) return 0;
  store<u32>(HEAD_OFFSETS, methodEnd, METHOD_END);
  return targetEnd + 9;
}

/** As `scanRequestLine`. In "HTTP/1.1 200 OK" the status is at 9, and the text at 13. */
function scanStatusLine(): usize {
  const hasStatus = isDigit(9) && isDigit(10) && isDigit(11) && load<u8>(9, WINDOW) !== ZERO;
  const hasSpaces = load<u8>(8, WINDOW) === SPACE && load<u8>(12, WINDOW) === SPACE;
  return isVersion(0) && hasStatus && hasSpaces ? findTextEnd(13) : 0;
}

/** Reads up to 31 bytes past `size`. */
export function scanHead(size: usize, isRequest: bool): i32 {
  store<u8>(size, 0, WINDOW);
  let lineEnd = isRequest ? scanRequestLine() : scanStatusLine();
  if (lineEnd === 0) return -1;
  store<u32>(HEAD_OFFSETS, lineEnd, START_LINE_END);
  v128.store(HEAD_OFFSETS, i32x4.splat(-1), KNOWN_INDEXES);
  v128.store(HEAD_OFFSETS, i32x4.splat(-1), KNOWN_INDEXES + 16);

  for (let count: usize = 0; load<u16>(lineEnd, WINDOW) === CRLF; count++) {
    const lineStart = lineEnd + 2;
    if (load<u16>(lineStart, WINDOW) === CRLF) {
      store<u32>(HEAD_OFFSETS, lineStart + 2);
      return <i32>count;
    }
    // Both searches begin at the line's start, so that the CPU can run them side by side.
    const colon = inline.always(findNameEnd(lineStart));
    lineEnd = inline.always(findTextEnd(lineStart));
    if (colon === lineStart || load<u8>(colon, WINDOW) !== COLON || count === MAX_FIELDS) break;
    let valueStart = colon + 1;
    while (load<u8>(valueStart, WINDOW) === SPACE) valueStart++;
    if (valueStart < lineEnd && load<u8>(lineEnd - 1, WINDOW) === SPACE) break;
    const known = inline.always(findKnownName(lineStart, colon - lineStart));
    if (known >= 0) {
      const index = HEAD_OFFSETS + KNOWN_INDEXES + <usize>known * 4;
      if (load<i32>(index) >= 0) break;
      store<u32>(index, count);
    }
    const entry = HEAD_OFFSETS + FIRST_FIELD + count * FIELD_SIZE;
    store<u32>(entry, colon);
    store<u32>(entry, valueStart, 4);
    store<u32>(entry, lineEnd, 8);
  }
  return -1;
}
