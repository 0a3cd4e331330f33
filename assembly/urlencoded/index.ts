// Unescapes urlencoded text and lists its pairs. src/kernels/urlencoded/contract.ts describes the results.
//
// Each step takes 16 bytes, with no branch on how many escapes they hold. Every lane works out the byte that an escape
// starting there would give. A mask of the lanes to keep then drops the hex digits, and a shuffle closes the gaps.

import { WINDOW, WINDOW_SIZE } from "../window";

export { WINDOW };
export const OUTPUT: usize = memory.data(<i32>WINDOW_SIZE + 16, 16);
/** Three words, then three for each pair. Every byte of a window could be an `&`. */
export const RESULTS: usize = memory.data(12 * (<i32>WINDOW_SIZE + 2), 16);
const PAIR_SIZE: usize = 12;

const PERCENT: u8 = 37;
const AMPERSAND: u8 = 38;
const PLUS: u8 = 43;
const EQUALS: u8 = 61;

/** For each mask of eight lanes, the numbers of the lanes that it keeps. */
const KEPT_LANES: usize = memory.data(256 * 8, 16);
for (let mask: u32 = 0; mask < 256; mask++) {
  let at = KEPT_LANES + mask * 8;
  for (let rest = mask; rest; rest &= rest - 1) store<u8>(at++, ctz(rest));
}

/** Each lane's value as a hex digit, or a number above 15. */
function hexValues(bytes: v128): v128 {
  // Saturating arithmetic pushes what is outside each range above 15, and the minimum picks the range that fits.
  const digits = i8x16.sub(
    i8x16.sub_sat_u(i8x16.add(bytes, i8x16.splat(<i8>(255 - 57))), i8x16.splat(6)),
    i8x16.splat(<i8>0xf0),
  );
  const letters = i8x16.add_sat_u(i8x16.sub(v128.or(bytes, i8x16.splat(32)), i8x16.splat(97)), i8x16.splat(10));
  return i8x16.min_u(digits, letters);
}

/** Stores the lanes of `keep` side by side. Writes 16 bytes in any case. */
function storeKept(to: usize, bytes: v128, keep: u32): void {
  const low = i8x16.swizzle(bytes, v128.load64_zero((keep & 255) << 3, KEPT_LANES));
  const high = i8x16.swizzle(bytes, v128.or(v128.load64_zero((keep >> 8) << 3, KEPT_LANES), i8x16.splat(8)));
  v128.store64_lane(to, low, 0);
  v128.store64_lane(to + popcnt(keep & 255), high, 0);
}

function storePair(pair: usize, nameEnd: i32, valueEnd: i32, inputEnd: usize): void {
  store<i32>(pair, nameEnd < 0 ? valueEnd : nameEnd);
  store<i32>(pair, valueEnd, 4);
  store<u32>(pair, inputEnd, 8);
}

/** Returns the number of pairs. Zeroes 32 bytes past `size`. */
export function unescapePairs(size: usize): usize {
  v128.store(size, i8x16.splat(0), WINDOW);
  v128.store(size, i8x16.splat(0), WINDOW + 16);
  let to = OUTPUT;
  let pair = RESULTS + PAIR_SIZE;
  /** The length of the output so far in UTF-16 units. */
  let units = 0;
  let nameEnd = -1;
  let lastValue = -1;
  let isAscii = true;
  /** The first lanes of this step that are the digits of an escape from the step before. */
  let carriedDigits: u32 = 0;

  for (let at: usize = 0; at < size; at += 16) {
    const bytes = v128.load(at, WINDOW);
    const first = inline.always(hexValues(v128.load(at, WINDOW + 1)));
    const second = inline.always(hexValues(v128.load(at, WINDOW + 2)));
    const areDigits = i8x16.le_u(v128.or(first, second), i8x16.splat(15));
    const isEscape = v128.and(i8x16.eq(bytes, i8x16.splat(PERCENT)), areDigits);
    const unescaped = v128.bitselect(v128.or(i8x16.shl(first, 4), second), bytes, isEscape);
    const decoded = v128.bitselect(i8x16.splat(32), unescaped, i8x16.eq(bytes, i8x16.splat(PLUS)));

    // Two escapes cannot overlap, as a percent sign is no hex digit. So times 6 marks the two lanes after each.
    const digits = (<u32>i8x16.bitmask(isEscape) * 6) | carriedDigits;
    const keep = ~digits & ((1 << (<u32>min(size - at, 16))) - 1);
    carriedDigits = digits >> 16;
    inline.always(storeKept(to, decoded, keep));

    // In UTF-16 a continuation byte adds no unit, and the first of four bytes adds two.
    let startsUnit = keep;
    let startsTwo: u32 = 0;
    if (i8x16.bitmask(decoded)) {
      isAscii = false;
      startsUnit &= ~i8x16.bitmask(i8x16.lt_s(decoded, i8x16.splat(<i8>0xc0)));
      startsTwo = i8x16.bitmask(i8x16.ge_u(decoded, i8x16.splat(<i8>0xf0)));
    }

    const isSeparator = v128.or(i8x16.eq(bytes, i8x16.splat(AMPERSAND)), i8x16.eq(bytes, i8x16.splat(EQUALS)));
    for (let separators = <u32>i8x16.bitmask(isSeparator); separators; separators &= separators - 1) {
      const lane = ctz(separators);
      const before: u32 = (1 << lane) - 1;
      const unit = units + popcnt(startsUnit & before) + popcnt(startsTwo & before);
      if (load<u8>(at + lane, WINDOW) === AMPERSAND) {
        inline.always(storePair(pair, nameEnd, unit, at + lane));
        pair += PAIR_SIZE;
        nameEnd = lastValue = -1;
      } else if (lastValue < 0) {
        nameEnd = unit;
        lastValue = <i32>(to - OUTPUT) + popcnt(keep & before) + 1;
      }
    }
    to += popcnt(keep);
    units += popcnt(startsUnit) + popcnt(startsTwo);
  }
  storePair(pair, nameEnd, units, size);
  store<u32>(RESULTS, to - OUTPUT);
  store<i32>(RESULTS, lastValue, 4);
  store<u32>(RESULTS, isAscii ? 1 : 0, 8);
  return (pair - RESULTS) / PAIR_SIZE;
}
