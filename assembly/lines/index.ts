// Finds the line feeds in the window, and checks in the same pass whether the text is ASCII.

import { WINDOW } from "../window";

export { WINDOW };
/** Room for the most that a call lists, and for the words that it may write past them. */
export const LINE_ENDS: usize = memory.data((16384 + 66) * 4, 16);

const LF: u8 = 10;

function lineFeedBits(bytes: v128): u64 {
  return <u64>i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(LF)));
}

/**
 * Lists at LINE_ENDS the offset after each of the first `most` line feeds, and returns their count, or `~count` if a
 * byte that it read is not ASCII. Zeroes 64 bytes past `size`, and may write 66 words past `most`.
 */
export function findLineEnds(size: usize, most: usize): i32 {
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
