// The loop that decodes nearly every symbol. tables.ts draws the entries that it reads.
//
// Whether a literal or a match comes next is close to a coin toss, and a mispredicted branch costs more than
// decoding a symbol. So the usual step has no such branch. It always makes two look-ups, stores their literals and
// copies a short match; the entries' counts decide how much of that stays, and later steps overwrite the rest.
//
// What then bounds the speed is the chain from each look-up to the next. Two things keep it short:
// - `position` runs SCALE_BITS behind, so that masking the bits gives an entry's offset with no further shift.
// - A step looks up the next entry from its own spare bits, so that the next `peek` is not waited for.
//   That leaves a peek 55 bits, enough for STEP_BITS and one more index.

import { copy32, copyFar, copyMatch } from "./copy";
import { DISTANCE_BASES, LITLEN_TABLE, lowBits, peek, SECOND_TABLE, state, USUAL_LENGTH } from "./state";
import { BITS_USED, LITLEN_TABLE_SIZE, RUN, SCALE_BITS, SECOND_HALF, SHORT_MATCH } from "./tables";

/** The most that a step uses of the input: a length of 11 + 5 bits, and a distance of 10 + 13. */
export const STEP_BITS: u32 = 39;
/** The most that a step keeps of its output, unless its match is long. */
export const STEP_BYTES: u32 = 1 + SHORT_MATCH;

function litlenEntry(bits: u64): u32 {
  return load<u32>(<u32>bits & (LITLEN_TABLE_SIZE - 4), LITLEN_TABLE);
}

/** Stores both literals of an entry, and returns the address after those that count. */
function storeLiterals(out: usize, entry: u32): usize {
  store<u16>(out, entry >> 8);
  return out + ((entry >> 6) & 3);
}

/**
 * Decodes until it passes a limit or meets something unusual, and leaves the state between two symbols.
 * A whole step must fit after each limit. A shift by an entry takes only its low six bits, which are BITS_USED.
 */
export function decodeFast(positionLimit: u32, outLimit: usize): void {
  const historyStart = state.historyStart;
  const lastPosition = positionLimit - SCALE_BITS;
  let position = state.position - SCALE_BITS;
  let out = state.out;
  let entry = inline.always(litlenEntry(inline.always(peek(position))));
  while (position <= lastPosition) {
    if (out > outLimit) break;
    let bits = inline.always(peek(position)) >> entry;
    let next = position + (entry & BITS_USED);
    let to = out;
    let length = entry >> 24;

    if (entry < RUN) to = inline.always(storeLiterals(out, entry));
    else if (entry & RUN) {
      // Compressed or base64 data: all literals, and most of one length. So while an entry is looked up, the one
      // after it is too, on the guess that the first has that length.
      const guess = load<u32>(USUAL_LENGTH);
      let ahead: u32 = 0;
      do {
        const second = select<u32>(ahead, 0, (entry & BITS_USED) === guess);
        bits = (inline.always(peek(position)) >> entry) >> second;
        position += (entry + second) & BITS_USED;
        out = inline.always(storeLiterals(inline.always(storeLiterals(out, entry)), second));
        entry = inline.always(litlenEntry(bits));
        ahead = load<u32>(<u32>(bits >> guess) & (SECOND_HALF - 4), SECOND_TABLE + SECOND_HALF);
        if (<i32>((lastPosition - position) | <u32>(outLimit - out)) < 0) break;
      } while (entry & RUN);
      continue;
    } else {
      const extraBits = length & 7;
      length = ((entry >> 8) & 511) + inline.always(lowBits(bits >> SCALE_BITS, extraBits));
      // A stop, whose length is 0, or a match that may not fit.
      if (<i32>((length - 1) | (<u32>(outLimit - out) - length)) < 0) break;
      bits >>= extraBits;
      next += extraBits;
    }

    // The distance, or with a length of 0 more literals. A load for each field is cheaper than a shift and a mask.
    const slot = (<u32>bits & (SECOND_HALF - 4)) | ((length - 1) & SECOND_HALF);
    const counts = <u32>load<u8>(slot, SECOND_TABLE);
    const maskOrLiterals = <u32>load<u16>(slot, SECOND_TABLE + 1);
    entry = inline.always(litlenEntry(bits >> counts));
    const extra = (<u32>bits >> load<u8>(slot, SECOND_TABLE + 3)) & maskOrLiterals;
    const distance = load<u32>(slot, DISTANCE_BASES) + extra;
    const from = to - distance;
    if (<i32>from < <i32>historyStart) break;

    position = next + (counts & BITS_USED);
    if (length > distance) inline.always(copyMatch(to, to + length, distance));
    else {
      inline.always(copy32(to, from));
      if (length > SHORT_MATCH) inline.always(copyFar(to + SHORT_MATCH, to + length, distance));
    }
    store<u16>(to + length, maskOrLiterals);
    out = to + length + (counts >> 6);
  }
  state.position = position + SCALE_BITS;
  state.out = out;
}
