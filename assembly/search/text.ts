// Gathers the names and values of a window's fields, so that JS makes one string of them all and slices it.
// ASCII is copied as it is. Other UTF-8 goes to a second text, as UTF-16, which JS engines take over by a plain copy.

import { WINDOW_SIZE } from "../window";

export const ASCII_TEXT: usize = memory.data(<i32>WINDOW_SIZE + 16, 16);
export const WIDE_TEXT: usize = memory.data(2 * <i32>WINDOW_SIZE + 16, 16);
const LONGEST_TEXT: usize = 4096;
const NOT_IN_TEXT = -1;
const IN_WIDE_TEXT: u32 = 1 << 31;

let asciiSize: usize = 0;
/** In UTF-16 units. */
let wideSize: usize = 0;

export function startTexts(): void {
  asciiSize = wideSize = 0;
}

export function storeTextSizes(at: usize): void {
  store<u32>(at, asciiSize);
  store<u32>(at, wideSize, 4);
}

/** Adds [start, end) to one of the texts, and returns its span there. Reads up to 15 bytes past `end`. */
export function copyToText(start: usize, end: usize): i32 {
  // Unsigned, so it is also too large if `end` is before `start`.
  const size = end - start;
  if (size > LONGEST_TEXT) return NOT_IN_TEXT;
  for (let i: usize = 0; i < size; i += 16) {
    const bytes = v128.load(start + i);
    const high = i8x16.bitmask(bytes);
    if (high && i + <usize>ctz(high) < size) return copyToWideText(start, end);
    v128.store(asciiSize + i, bytes, ASCII_TEXT);
  }
  asciiSize += size;
  return <i32>((asciiSize - size) | (size << 16));
}

/** Refuses invalid UTF-8: a wrong or missing byte, an overlong form, a surrogate, or a value past U+10FFFF. */
function copyToWideText(at: usize, end: usize): i32 {
  const first = wideSize;
  let next = first;
  while (at < end) {
    // The sequence's first byte is the lowest. `point` gets six bits from each later one.
    const bytes = load<u32>(at);
    let point = ((bytes & 0x0f) << 12) | ((bytes >> 2) & 0xfc0) | ((bytes >> 16) & 0x3f);
    if ((bytes & 0xc0c0f0) === 0x8080e0 && point >= 0x800 && point >> 11 !== 0x1b) at += 3;
    else if (!(bytes & 0x80)) {
      point = bytes & 0x7f;
      at++;
    } else if ((bytes & 0xc0e0) === 0x80c0 && bytes & 0x1e) {
      point = ((bytes & 0x1f) << 6) | ((bytes >> 8) & 0x3f);
      at += 2;
    } else {
      point = ((point << 6) | ((bytes >> 24) & 0x3f)) - 0x10000;
      if ((bytes & 0xc0c0c0f8) !== 0x808080f0 || point > 0xfffff) return NOT_IN_TEXT;
      store<u16>(2 * next++, 0xd800 | (point >> 10), WIDE_TEXT);
      point = 0xdc00 | (point & 0x3ff);
      at += 4;
    }
    store<u16>(2 * next++, point, WIDE_TEXT);
  }
  if (at > end) return NOT_IN_TEXT;
  wideSize = next;
  return <i32>(first | ((next - first) << 16) | IN_WIDE_TEXT);
}
