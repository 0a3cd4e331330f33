// Substring search in the window. Two bytes of the needle are compared at 64 positions a step, and only the positions
// where both agree are verified.

import { WINDOW } from "../window";

export const NEEDLE: usize = memory.data(4096 + 16, 16);
/** Room for the most that a call can list, and a few words behind it. */
export const FOUND: usize = memory.data(65536 + 16, 16);

/** The first index at which the text differs from the needle, or `length`. Reads up to 15 bytes past both. */
export function firstDifference(text: usize, needle: usize, length: usize): usize {
  let at: usize = 0;
  do {
    const unequal = i8x16.bitmask(i8x16.eq(v128.load(text + at), v128.load(needle + at))) ^ 0xffff;
    if (unequal) return min(at + <usize>ctz(unequal), length);
    at += 16;
  } while (at < length);
  return length;
}

/** Compares without an early exit: near-copies of the needle differ at places that the CPU cannot predict. */
function isNeedle(text: usize, length: usize): bool {
  if (length < 16) return inline.always(firstDifference(text, NEEDLE, length)) === length;
  const last = length - 16;
  let differences = v128.xor(v128.load(text + last), v128.load(NEEDLE + last));
  for (let at: usize = 0; at < last; at += 16) {
    differences = v128.or(differences, v128.xor(v128.load(text + at), v128.load(NEEDLE + at)));
  }
  return !v128.any_true(differences);
}

function bothAgree(at: usize, probeAt: usize, first: v128, probed: v128): v128 {
  return v128.and(i8x16.eq(v128.load(at), first), i8x16.eq(v128.load(probeAt), probed));
}

/**
 * Lists the offsets of up to `most` non-overlapping matches in the window's first `size` bytes, one every `stride`
 * bytes from `out` on, and returns their count. Reads up to 63 bytes past `size`.
 */
export function listMatches(size: usize, length: usize, most: usize, out: usize, stride: usize): usize {
  if (size < length) return 0;
  const lastStart = WINDOW + size - length;
  const first = v128.load8_splat(NEEDLE);
  // The second byte compared is the one that exposed a false hit, so a text full of near-copies of the
  // needle soon stops hitting.
  let probe = length - 1;
  let probed = v128.load8_splat(NEEDLE + probe);
  let falseHits = 0;
  let matchEnd = WINDOW;
  let count: usize = 0;

  for (let block = WINDOW; block <= lastStart; block += 64) {
    // A loop of its own, so that it keeps its few values in registers.
    let hits0: v128;
    let hits1: v128;
    let hits2: v128;
    let hits3: v128;
    do {
      hits0 = inline.always(bothAgree(block, block + probe, first, probed));
      hits1 = inline.always(bothAgree(block + 16, block + probe + 16, first, probed));
      hits2 = inline.always(bothAgree(block + 32, block + probe + 32, first, probed));
      hits3 = inline.always(bothAgree(block + 48, block + probe + 48, first, probed));
      block += 64;
    } while (!v128.any_true(v128.or(v128.or(hits0, hits1), v128.or(hits2, hits3))) && block <= lastStart);
    block -= 64;

    const low = <u32>(i8x16.bitmask(hits0) | (i8x16.bitmask(hits1) << 16));
    const high = <u32>(i8x16.bitmask(hits2) | (i8x16.bitmask(hits3) << 16));
    for (let hits = <u64>low | ((<u64>high) << 32); hits; hits &= hits - 1) {
      const at = block + <usize>ctz(hits);
      if (at > lastStart) return count;
      if (at < matchEnd) continue;
      if (length > 2 && !inline.always(isNeedle(at, length))) {
        // Changes the probe at the 1st, 2nd, 4th, 8th... false hit, which costs little if no byte does better.
        if (popcnt(++falseHits) === 1) {
          probe = inline.always(firstDifference(at, NEEDLE, length));
          probed = v128.load8_splat(NEEDLE + probe);
        }
        continue;
      }
      store<u32>(out + count * stride, at - WINDOW);
      if (++count === most) return count;
      matchEnd = at + length;
    }
  }
  return count;
}

export function findMatches(size: usize, length: usize, most: usize): usize {
  return listMatches(size, length, most, FOUND, 4);
}
