// CRC-32 (RFC 1952 §8) and Adler-32 (RFC 1950 §9). Each continues `sum` over [start, end), and reads nothing else.

const CRC_POLYNOMIAL: u32 = 0xedb88320;
/** Table k holds the CRC of each byte followed by k zeros. */
const CRC_TABLES: usize = memory.data(8 * 1024, 64);

// Wasm has no carry-less multiply. But x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial, and
// so is its eighth power, whose terms lie whole bytes apart. A byte can therefore be dropped from the message once
// it has been XORed into the bytes 145, 183, 211 and 300 places later. That folds any message into its last bytes.
const FOLD_REACH: usize = 304;
const FOLD_BLOCK: usize = 8192;
/** The folded bytes of one block, after the last FOLD_REACH of the block before. */
const FOLDED: usize = memory.data(<i32>(FOLD_REACH + FOLD_BLOCK), 64);

export function prepareCrc(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    let crc = byte;
    for (let table: u32 = 0; table < 8; table++) {
      for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
      store<u32>((table << 10) + (byte << 2), crc, CRC_TABLES);
    }
  }
}

/** What the four bytes of `word` add to the CRC. `tables` is the table for the last of them. */
function crcOfWord(word: u32, tables: usize): u32 {
  return (
    load<u32>(tables + ((word & 255) << 2), 3072) ^
    load<u32>(tables + ((word >> 6) & 1020), 2048) ^
    (load<u32>(tables + ((word >> 14) & 1020), 1024) ^ load<u32>(tables + ((word >> 22) & 1020)))
  );
}

function crcByTables(crc: u32, at: usize, end: usize): u32 {
  for (; at + 8 <= end; at += 8) {
    crc =
      inline.always(crcOfWord(load<u32>(at, 4), CRC_TABLES)) ^
      inline.always(crcOfWord(crc ^ load<u32>(at), CRC_TABLES + 4096));
  }
  for (; at < end; at++) crc = (crc >> 8) ^ load<u32>(((crc ^ load<u8>(at)) & 255) << 2, CRC_TABLES);
  return crc;
}

/** Writes to `target` the `size` bytes at `source`, each XORed with the dropped bytes that reach it. */
function fold(source: usize, target: usize, size: usize): void {
  for (let at: usize = 0; at < size; at += 16) {
    const far = v128.xor(v128.load(at, FOLDED + FOLD_REACH - 300), v128.load(at, FOLDED + FOLD_REACH - 211));
    const near = v128.xor(v128.load(at, FOLDED + FOLD_REACH - 183), v128.load(at, FOLDED + FOLD_REACH - 145));
    v128.store(target + at, v128.xor(v128.xor(v128.load(source + at), far), near));
  }
}

export function crc32(sum: u32, start: usize, end: usize): u32 {
  let crc = ~sum;
  if (end - start >= 2 * FOLD_REACH) {
    // The CRC so far must be XORed into the first four bytes. Storing it 300 places earlier makes `fold` do that.
    memory.fill(FOLDED, 0, FOLD_REACH);
    store<u32>(FOLDED + FOLD_REACH - 300, crc);
    const dropEnd = start + ((end - start - FOLD_REACH) & ~15);
    while (start < dropEnd) {
      const size = min(dropEnd - start, FOLD_BLOCK);
      fold(start, FOLDED + FOLD_REACH, size);
      memory.copy(FOLDED, FOLDED + size, FOLD_REACH);
      start += size;
    }
    // The last FOLD_REACH bytes are not dropped, so they must not be XORed into later ones: zeros stand in for them.
    const kept = FOLDED + 2 * FOLD_REACH;
    memory.fill(FOLDED + FOLD_REACH, 0, FOLD_REACH);
    fold(start, kept, FOLD_REACH);
    crc = crcByTables(0, kept, kept + FOLD_REACH);
    start += FOLD_REACH;
  }
  return ~crcByTables(crc, start, end);
}

const ADLER_MODULUS: u32 = 65521;
/** Few enough bytes that no sum passes 32 bits before it is reduced. */
const ADLER_BLOCK: usize = 5552;
/** How often each byte of a vector counts towards the second sum. */
const ADLER_WEIGHTS: usize = memory.data<u16>([16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0], 16);

function sumOfLanes(lanes: v128): u32 {
  const halves = i32x4.add(lanes, i32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return i32x4.extract_lane(halves, 0) + i32x4.extract_lane(halves, 1);
}

export function adler32(sum: u32, at: usize, end: usize): u32 {
  const firstWeights = v128.load(ADLER_WEIGHTS);
  const lastWeights = v128.load(ADLER_WEIGHTS, 16);
  const ones = i16x8.sub(lastWeights, v128.load(ADLER_WEIGHTS, 18));
  let low = sum & 0xffff;
  let high = sum >> 16;
  while (at < end) {
    const blockEnd = min(at + ADLER_BLOCK, end);
    let bytes = i32x4.splat(0);
    let earlierBytes = bytes;
    let weighted = bytes;
    high += low * <u32>((blockEnd - at) & ~15);
    for (; at + 16 <= blockEnd; at += 16) {
      const first = v128.load8x8_u(at);
      const last = v128.load8x8_u(at, 8);
      earlierBytes = i32x4.add(earlierBytes, bytes);
      bytes = i32x4.add(bytes, i32x4.dot_i16x8_s(i16x8.add(first, last), ones));
      weighted = i32x4.add(
        weighted,
        i32x4.add(i32x4.dot_i16x8_s(first, firstWeights), i32x4.dot_i16x8_s(last, lastWeights)),
      );
    }
    low += sumOfLanes(bytes);
    high += 16 * sumOfLanes(earlierBytes) + sumOfLanes(weighted);
    for (; at < blockEnd; at++) {
      low += load<u8>(at);
      high += low;
    }
    low %= ADLER_MODULUS;
    high %= ADLER_MODULUS;
  }
  return (high << 16) | low;
}
