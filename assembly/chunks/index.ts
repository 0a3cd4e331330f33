// Joins the data of small chunks (RFC 9112 §7.1) in place. Its contract is src/kernels/chunks/contract.ts.

import { WINDOW } from "../window";

export { WINDOW };
/** Three words: the read offset, the write offset, and the data bytes left in the current chunk. */
export const CHUNK_CURSOR: usize = memory.data(12, 4);

const CRLF: u16 = 0x0a0d;
/** CRLF, four digits, CRLF. */
const LONGEST_SEPARATOR: usize = 8;

/** The value of a hexadecimal digit, or a number above 15. */
function hexValue(byte: u32): u32 {
  const letter = (byte | 32) - 97;
  return byte - 48 < 10 ? byte - 48 : letter < 6 ? letter + 10 : 16;
}

/** Reads and writes up to 63 bytes too many, so `to` must lie at least 64 bytes before `from`. */
function copyDown(to: usize, from: usize, count: usize): void {
  for (let i: usize = 0; i < count; i += 64) {
    v128.store(to + i, v128.load(from + i));
    v128.store(to + i, v128.load(from + i, 16), 16);
    v128.store(to + i, v128.load(from + i, 32), 32);
    v128.store(to + i, v128.load(from + i, 48), 48);
  }
}

export function joinChunks(length: usize, largeSize: usize): bool {
  const end = WINDOW + length;
  let from = WINDOW + load<u32>(CHUNK_CURSOR);
  let to = WINDOW + load<u32>(CHUNK_CURSOR, 4);
  let remaining: usize = load<u32>(CHUNK_CURSOR, 8);
  // Senders tend to repeat one size. Comparing with the last separator is quicker than parsing its digits again.
  let knownSeparator: u64 = 1;
  let knownMask: u64 = 0;
  let knownLength: usize = 0;
  let knownSize: usize = 0;
  while (true) {
    const count = min(remaining, end - from);
    inline.always(copyDown(to, from, count));
    from += count;
    to += count;
    remaining -= count;
    if (end - from < LONGEST_SEPARATOR) break;

    const word = load<u64>(from);
    if ((word & knownMask) !== knownSeparator) {
      if (<u16>word !== CRLF) break;
      let size: usize = 0;
      let at = from + 2;
      for (; at < from + LONGEST_SEPARATOR - 2; at++) {
        const digit = inline.always(hexValue(load<u8>(at)));
        if (digit > 15) break;
        size = (size << 4) | digit;
      }
      if (size === 0 || size >= largeSize || load<u16>(at) !== CRLF) break;
      knownSize = size;
      knownLength = at + 2 - from;
      knownMask = <u64>-1 >> (64 - 8 * <u64>knownLength);
      knownSeparator = word & knownMask;
    }
    from += knownLength;
    remaining = knownSize;
  }
  store<u32>(CHUNK_CURSOR, from - WINDOW);
  store<u32>(CHUNK_CURSOR, to - WINDOW, 4);
  store<u32>(CHUNK_CURSOR, remaining, 8);
  return end - from < LONGEST_SEPARATOR;
}
