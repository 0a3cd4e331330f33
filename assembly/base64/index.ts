// Decodes base64, 16 characters at a time. src/kernels/base64/contract.ts has the rules.

/** The output overwrites the input from 16 bytes before it, so a vector store never reaches an unread character. */
export const OUTPUT: usize = memory.data(16 + 65536 + 32, 16);
const INPUT: usize = OUTPUT + 16;
/** What `decode` leaves for its caller: the input bytes used, the pending bits, and their count. */
export const STATE: usize = memory.data(12, 4);

// A character's class is BY_LOW[low nibble] & BY_HIGH[high nibble], and is zero outside the alphabet. Bits 4 to 6 stand
// for the low nibbles 0-9, 1-F and 0-A. Bits 0 to 3 are set only for + - / and _. Adding them to the high nibble gives
// the index in OFFSETS of what turns the character into its value.
// biome-ignore format: one table to a line
const TABLES = memory.data<u8>([
  0x50, 0x70, 0x70, 0x70, 0x70, 0x70, 0x70, 0x70, 0x70, 0x70, 0x60, 0x28, 0x20, 0x29, 0x20, 0x2e, // BY_LOW
  0, 0, 0x0b, 0x10, 0x20, 0x44, 0x20, 0x40, 0, 0, 0, 0, 0, 0, 0, 0, // BY_HIGH
  0, 0, 0, 4, 191, 191, 185, 185, 0, 224, 19, 17, 16, 0, 0, 0, // OFFSETS, modulo 256
], 16);

const SPACE: u32 = 32;
const EQUALS = 61;
/** One bit each for tab, LF and CR. */
const SKIPPED_CONTROLS = 0x2600;

/** Decodes `size` bytes at OUTPUT + 16, and returns the size of the output. Overwrites the byte after the input. */
export function decode(size: usize, bits: u32, count: u32): usize {
  const byLow = v128.load(TABLES);
  const byHigh = v128.load(TABLES, 16);
  const offsets = v128.load(TABLES, 32);
  /** Where the output bytes are in four 24-bit groups. */
  const order = i8x16(2, 1, 0, 6, 5, 4, 10, 9, 8, 14, 13, 12, 0, 0, 0, 0);
  const nibble = i8x16.splat(15);
  /** 4096 and 1, which join two 12-bit halves into a group. */
  const weights = i32x4.splat(0x00011000);
  // An invalid byte after the input ends the loop, which so needs no other bound.
  store<u8>(size, 0, INPUT);
  let at: usize = 0;
  let out: usize = 0;
  while (true) {
    const byte: u32 = load<u8>(at, INPUT);
    if (byte <= SPACE) {
      if (byte < SPACE && !((SKIPPED_CONTROLS >> byte) & 1)) break;
      at++;
      continue;
    }
    let values: v128;
    /** One bit for each of the 16 bytes that is not in the alphabet. */
    let others: u32;
    while (true) {
      const text = v128.load(at, INPUT);
      const high = v128.and(i16x8.shr_u(text, 4), nibble);
      const classes = v128.and(i8x16.swizzle(byLow, v128.and(text, nibble)), i8x16.swizzle(byHigh, high));
      values = i8x16.add(text, i8x16.swizzle(offsets, v128.and(i8x16.add(high, classes), nibble)));
      others = i8x16.bitmask(i8x16.eq(classes, i8x16.splat(0)));
      const halves = v128.or(i16x8.shr_u(i16x8.shl(values, 8), 2), i16x8.shr_u(values, 8));
      v128.store(out, i8x16.swizzle(i32x4.dot_i16x8_s(halves, weights), order), OUTPUT);
      if (others | count) break;
      at += 16;
      out += 12;
    }
    if (!(count | (others & 15))) {
      // Keeps the stored groups of four before the first other byte. A loop and not `ctz`: lines have one length, so
      // the branch is predicted and the next load need not wait.
      do {
        at += 4;
        out += 3;
        others >>= 4;
      } while (!(others & 15));
      continue;
    }
    if (others & 1) {
      const other: u32 = load<u8>(at, INPUT);
      if (other <= SPACE) continue;
      if (other !== EQUALS || count === 6) break;
      count = 0;
    } else {
      bits = (bits << 6) | i8x16.extract_lane_u(values, 0);
      if (count) store<u8>(out++, bits >> (count - 2), OUTPUT);
      count = (count + 6) & 7;
    }
    at++;
  }
  store<u32>(STATE, at);
  store<u32>(STATE, bits, 4);
  store<u32>(STATE, count, 8);
  return out;
}
