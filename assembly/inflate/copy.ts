// Copies of matches, in whole vectors. Each writes up to 31 bytes past the match's end.

/** For each distance below 16, the lanes 0, 1, 2... modulo that distance. */
const REPEAT_LANES: usize = memory.data(256, 16);

export function prepareRepeats(): void {
  for (let at: u32 = 16; at < 256; at++) store<u8>(REPEAT_LANES + at, (at & 15) % (at >> 4));
}

/** Copies 32 bytes. If the ranges are less than 16 apart, only the first `to - from` bytes are correct. */
export function copy32(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

/** Copies a match whose distance is 16 or more. */
export function copyFar(to: usize, end: usize, distance: u32): void {
  do {
    inline.always(copy32(to, to - distance));
    to += 32;
  } while (to < end);
}

/** Copies a match of any distance. */
export function copyMatch(to: usize, end: usize, distance: u32): void {
  if (distance >= 16) inline.always(copyFar(to, end, distance));
  else {
    const repeated = i8x16.swizzle(v128.load(to - distance), v128.load(distance << 4, REPEAT_LANES));
    // The stride is a multiple of the distance, so that each store starts at the pattern's first byte.
    const stride = 15 - <u32>load<u8>(distance << 4, REPEAT_LANES + 15);
    do {
      v128.store(to, repeated);
      to += stride;
    } while (to < end);
  }
}
