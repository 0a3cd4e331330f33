// Canonical Huffman codes, RFC 1951 §3.2.2, and what their symbols mean, §3.2.5.
// A code is its count of codewords for each length, followed by its symbols in the order of their codewords.

export const END_OF_BLOCK: u32 = 256;
export const LAST_LENGTH_SYMBOL: u32 = 285;
export const LAST_DISTANCE_SYMBOL: u32 = 29;
const NO_SYMBOL: u32 = 511;
const LONGEST_CODEWORD: u32 = 15;

const SYMBOLS: usize = 64;
const IN_USE: usize = memory.data(2 * 288, 16);
const NEXT_RANK: usize = memory.data(64, 16);

export function countOf(code: usize, length: u32): u32 {
  return load<u32>(code + (length << 2));
}

export function symbolAt(code: usize, rank: u32): u32 {
  return load<u16>(code + (rank << 1), SYMBOLS);
}

/**
 * Returns whether the code is complete. `mayBeSparse` also allows, as zlib does, no codeword or one of 1 bit.
 * Reads up to 15 bytes past the lengths.
 */
export function buildCode(code: usize, lengths: usize, symbolCount: u32, mayBeSparse: bool): bool {
  for (let at: usize = 0; at < SYMBOLS; at += 16) v128.store(code + at, i32x4.splat(0));
  // Lists the symbols that have a codeword. In a short block they are few, and a branch on each would be mispredicted.
  let listEnd = IN_USE;
  for (let first: u32 = 0; first < symbolCount; first += 16) {
    let inUse = i8x16.bitmask(i8x16.gt_s(v128.load(lengths + first), i8x16.splat(0)));
    inUse &= (1 << min(symbolCount - first, 16)) - 1;
    for (; inUse; inUse &= inUse - 1, listEnd += 2) {
      const symbol = first + ctz(inUse);
      const length = <u32>load<u8>(lengths + symbol);
      store<u32>(code + (length << 2), countOf(code, length) + 1);
      store<u16>(listEnd, symbol);
    }
  }
  let unused = 1;
  let used: u32 = 0;
  for (let length: u32 = 1; length <= LONGEST_CODEWORD; length++) {
    store<u32>(NEXT_RANK + (length << 2), used);
    used += countOf(code, length);
    unused = 2 * unused - countOf(code, length);
  }
  for (let at = IN_USE; at < listEnd; at += 2) {
    const symbol = <u32>load<u16>(at);
    const length = <u32>load<u8>(lengths + symbol);
    const rank = load<u32>(NEXT_RANK + (length << 2));
    store<u32>(NEXT_RANK + (length << 2), rank + 1);
    store<u16>(code + (rank << 1), symbol, SYMBOLS);
  }
  return unused === 0 || (mayBeSparse && used <= 1 && used === countOf(code, 1));
}

/** Decodes bit by bit, and gives `symbol << 4 | length`. Bits that are no codeword count as 1 bit long. */
export function decodeSymbol(code: usize, bits: u32): u32 {
  let rank: u32 = 0;
  // How far the bits so far lie past the first codeword of their length.
  let index: u32 = 0;
  for (let length: u32 = 1; length <= LONGEST_CODEWORD; length++) {
    index = (index << 1) | (bits & 1);
    bits >>= 1;
    const count = countOf(code, length);
    if (index < count) return (symbolAt(code, rank + index) << 4) | length;
    index -= count;
    rank += count;
  }
  return (NO_SYMBOL << 4) | 1;
}

/** The next codeword. Both are bit-reversed, so the result also serves if the next codeword is longer. */
export function nextCodeword(codeword: u32, length: u32): u32 {
  const highestZero = <u32>0x80000000 >> clz(codeword ^ ((1 << length) - 1));
  return (codeword & (highestZero - 1)) | highestZero;
}

export function lengthExtraBits(symbol: u32): u32 {
  return symbol < 265 || symbol === LAST_LENGTH_SYMBOL ? 0 : (symbol - 261) >> 2;
}

export function lengthBase(symbol: u32): u32 {
  if (symbol < 265) return symbol - 254;
  return symbol === LAST_LENGTH_SYMBOL ? 258 : 3 + ((4 | ((symbol - 261) & 3)) << ((symbol - 261) >> 2));
}

export function distanceExtraBits(symbol: u32): u32 {
  return symbol < 2 ? 0 : (symbol >> 1) - 1;
}

export function distanceBase(symbol: u32): u32 {
  return 1 + (symbol < 2 ? symbol : (2 | (symbol & 1)) << distanceExtraBits(symbol));
}
