// Lists the offsets in an HTTP head of the usual shape. The contract is in src/kernels/heads/contract.ts.
// A zero byte is stored after the input, and no test here accepts one, so no loop needs to check for the end.

import { WINDOW } from "../window";

const MAX_FIELDS: usize = 256;
const START_LINE_WORDS: usize = 3;
const FIELD_WORDS: usize = 3;

export { WINDOW };
export const HEAD_OFFSETS: usize = memory.data(<i32>(START_LINE_WORDS + MAX_FIELDS * FIELD_WORDS) * 4, 16);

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

/** The first byte from `at` on that is below `lowest`, or is DEL. */
function findTextEnd(at: usize, lowest: u8): usize {
  while (true) {
    const bytes = v128.load(at, WINDOW);
    const stops = i8x16.bitmask(v128.or(i8x16.lt_u(bytes, i8x16.splat(lowest)), i8x16.eq(bytes, i8x16.splat(DELETE))));
    if (stops) return at + ctz(stops);
    at += 16;
  }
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
  const targetEnd = findTextEnd(methodEnd + 1, SPACE + 1);
  if (targetEnd === methodEnd + 1 || load<u8>(targetEnd, WINDOW) !== SPACE || !isVersion(targetEnd + 1)) return 0;
  store<u32>(HEAD_OFFSETS, methodEnd, 8);
  return targetEnd + 9;
}

/** As `scanRequestLine`. In "HTTP/1.1 200 OK" the status is at 9, and the text at 13. */
function scanStatusLine(): usize {
  const hasStatus = isDigit(9) && isDigit(10) && isDigit(11) && load<u8>(9, WINDOW) !== ZERO;
  const hasSpaces = load<u8>(8, WINDOW) === SPACE && load<u8>(12, WINDOW) === SPACE;
  return isVersion(0) && hasStatus && hasSpaces ? findTextEnd(13, SPACE) : 0;
}

/** Reads up to 15 bytes past `size`. */
export function scanHead(size: usize, isRequest: bool): i32 {
  store<u8>(size, 0, WINDOW);
  let lineEnd = isRequest ? scanRequestLine() : scanStatusLine();
  if (lineEnd === 0) return -1;
  store<u32>(HEAD_OFFSETS, lineEnd, 4);

  for (let count: usize = 0; load<u16>(lineEnd, WINDOW) === CRLF; count++) {
    const lineStart = lineEnd + 2;
    if (load<u16>(lineStart, WINDOW) === CRLF) {
      store<u32>(HEAD_OFFSETS, lineStart + 2);
      return <i32>count;
    }
    // Both searches begin at the line's start, so that the CPU can run them side by side.
    const colon = inline.always(findNameEnd(lineStart));
    lineEnd = inline.always(findTextEnd(lineStart, SPACE));
    if (colon === lineStart || load<u8>(colon, WINDOW) !== COLON || count === MAX_FIELDS) break;
    let valueStart = colon + 1;
    while (load<u8>(valueStart, WINDOW) === SPACE) valueStart++;
    if (valueStart < lineEnd && load<u8>(lineEnd - 1, WINDOW) === SPACE) break;
    const entry = HEAD_OFFSETS + (START_LINE_WORDS + count * FIELD_WORDS) * 4;
    store<u32>(entry, colon);
    store<u32>(entry, valueStart, 4);
    store<u32>(entry, lineEnd, 8);
  }
  return -1;
}
