// Finds the line ends in the window, and checks in the same pass whether the text is ASCII.

import { WINDOW } from "../window";

export { WINDOW };
/** Room for the most that a call lists, and for the words that it may write past them. */
export const LINE_ENDS: usize = memory.data((16384 + 66) * 4, 16);

const LF: u8 = 10;
const CR: u8 = 13;

function lineFeedBits(bytes: v128): u64 {
  return <u64>i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(LF)));
}

function isCr(bytes: v128): v128 {
  return i8x16.eq(bytes, i8x16.splat(CR));
}

/** A bit for each CR without an LF after it, in the 64 bytes of the window from `at`. Reads one byte more. */
function loneCrBits(at: usize): u64 {
  let bits: u64 = 0;
  for (let i: usize = 0; i < 64; i += 16) {
    const isBeforeLf = i8x16.eq(v128.load(at + i, WINDOW + 1), i8x16.splat(LF));
    bits |= (<u64>i8x16.bitmask(v128.andnot(inline.always(isCr(v128.load(at + i, WINDOW))), isBeforeLf))) << i;
  }
  return bits;
}

/**
 * Lists at LINE_ENDS the offset after each of the first `most` line ends, and returns their count, or `~count` if a
 * byte that it read is not ASCII. Zeroes 64 bytes past `size`, and may write 66 words past `most`.
 */
export function findLineEnds(size: usize, most: usize, withLoneCr: bool): i32 {
  for (let at: usize = 0; at < 64; at += 16) v128.store(WINDOW + size + at, i8x16.splat(0));
  const outEnd = LINE_ENDS + most * 4;
  let out = LINE_ENDS;
  let seen = i8x16.splat(0);

  for (let at: usize = 0; at < size && out < outEnd; at += 64) {
    const bytes0 = v128.load(at, WINDOW);
    const bytes1 = v128.load(at, WINDOW + 16);
    const bytes2 = v128.load(at, WINDOW + 32);
    const bytes3 = v128.load(at, WINDOW + 48);
    seen = v128.or(seen, v128.or(v128.or(bytes0, bytes1), v128.or(bytes2, bytes3)));
    let bits =
      inline.always(lineFeedBits(bytes0)) |
      (inline.always(lineFeedBits(bytes1)) << 16) |
      (inline.always(lineFeedBits(bytes2)) << 32) |
      (inline.always(lineFeedBits(bytes3)) << 48);
    if (withLoneCr) {
      const crs01 = v128.or(inline.always(isCr(bytes0)), inline.always(isCr(bytes1)));
      const crs23 = v128.or(inline.always(isCr(bytes2)), inline.always(isCr(bytes3)));
      if (v128.any_true(v128.or(crs01, crs23))) bits |= inline.always(loneCrBits(at));
    }
    // Three entries are written whether or not they exist, so the count of lines in a block is seldom a branch.
    let next = out;
    out += <usize>popcnt(bits) * 4;
    do {
      store<u32>(next, at + 1 + <usize>ctz(bits));
      bits &= bits - 1;
      store<u32>(next, at + 1 + <usize>ctz(bits), 4);
      bits &= bits - 1;
      store<u32>(next, at + 1 + <usize>ctz(bits), 8);
      bits &= bits - 1;
      next += 12;
    } while (bits);
  }
  const count = <i32>((min(out, outEnd) - LINE_ENDS) / 4);
  return i8x16.bitmask(seen) ? ~count : count;
}
