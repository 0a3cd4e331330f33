// The look-up tables of the fast loop, indexed by the next input bits. They cover only the common cases: whatever
// they do not (a long codeword, the end of the block, a fault) stops the fast loop and is left to the careful one.

import {
  countOf,
  DISTANCE_CODE,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  LAST_DISTANCE_SYMBOL,
  LAST_LENGTH_SYMBOL,
  LITLEN_CODE,
  lengthBase,
  lengthExtraBits,
  nextCodeword,
  symbolAt,
} from "./codes";

/** Every entry has four bytes. */
export const SCALE_BITS: u32 = 2;

// A literal/length entry stands for one or two literals, a short match's length, or a literal and such a length:
//
//    31     30    29-24    23-16      15-8       7-6        5-0
//     0     RUN   length   literal 2  literal 1  literals   bits used, extra bits included
//
// or for a length that needs its extra bits added, or with a base of 0 for a stop:
//
//    31     26-24        16-8   5-0
//    LONG   extra bits   base   bits used by the codeword
const LITLEN_BITS: u32 = 11;
export const LITLEN_TABLE_SIZE: u32 = 4 << LITLEN_BITS;
export const LITLEN_TABLE: usize = memory.data(LITLEN_TABLE_SIZE, 64);
const LONG: u32 = 1 << 31;
/** Set on entries without a length, in blocks that have few matches. */
export const RUN: u32 = 1 << 30;
export const SHORT_MATCH: u32 = 32;
const LENGTH: u32 = 63 << 24;
const FIRST_LITERAL: u32 = 255 << 8;
const ONE_LITERAL: u32 = 1 << 6;
export const BITS_USED: u32 = 63;

// The second look-up of a step. After a length it is made in the first half of the table, for a distance:
//
//    31-24                        23-8               7-6   5-0
//    codeword bits + SCALE_BITS   extra bits' mask   0     bits used, extra bits included
//
// Otherwise it is made in the second half, which repeats the literal/length entries that are only literals. Its
// other entries use no bits and have no literals.
const SECOND_BITS: u32 = 10;
export const SECOND_HALF: u32 = 4 << SECOND_BITS;
export const SECOND_TABLE: usize = memory.data(2 * SECOND_HALF, 64);
export const DISTANCE_BASES: usize = memory.data(2 * SECOND_HALF, 64);
/** A distance that points before the start of memory, so the fast loop's check of the history stops on it. */
const DISTANCE_STOP: u32 = 1 << 30;
/** A step without a match still copies. It reads ahead of the output, so that it waits for no recent store. */
const NO_DISTANCE: i32 = -64;
/** Leaves at most one extra bit to be added to NO_DISTANCE. */
const NO_EXTRA: u32 = 31 << 24;

const LITLEN_ENTRIES: u32 = 1 << LITLEN_BITS;
/** The codeword of each symbol, by rank. */
const CODEWORDS: usize = memory.data(2 * 288, 16);
/** The entries before pairing; then, for one length of literal, what each continuation adds to it. */
const SINGLES: usize = memory.data(2 << LITLEN_BITS, 16);
const FOLLOWERS: usize = memory.data(2 << LITLEN_BITS, 16);

function fill(start: usize, size: usize, entry: u32): void {
  for (let at = start; at < start + size; at += 16) v128.store(at, i32x4.splat(entry));
}

/** Zeros the entries that use more than `bits`, or have any of the `unwanted` fields, which lie above BITS_USED. */
function keepFitting(entries: v128, unwanted: u32, bits: u32): v128 {
  return v128.and(entries, i32x4.le_u(v128.and(entries, i32x4.splat(unwanted | BITS_USED)), i32x4.splat(bits)));
}

/** Enters each symbol on its own. Returns how many entries are literals, which estimates their share of the block. */
function enterSingles(): u32 {
  fill(LITLEN_TABLE, LITLEN_TABLE_SIZE, LONG);
  let literalEntries: u32 = 0;
  // Literals are entered again as pairs. Until then they are only needed as far as a follower's index can reach.
  let followerEntries: u32 = 0;
  let codeword: u32 = 0;
  let rank: u32 = 0;
  for (let length: u32 = 1; length <= LITLEN_BITS; length++) {
    for (const end = rank + countOf(LITLEN_CODE, length); rank < end; rank++) {
      const symbol = symbolAt(LITLEN_CODE, rank);
      let entry = LONG;
      let extraMask: u32 = 0;
      let entries = LITLEN_ENTRIES;
      if (symbol < END_OF_BLOCK) {
        entry = (symbol << 8) | ONE_LITERAL | length;
        literalEntries += LITLEN_ENTRIES >> length;
        entries = followerEntries = max(followerEntries, LITLEN_ENTRIES >> length);
      } else if (symbol > END_OF_BLOCK && symbol <= LAST_LENGTH_SYMBOL) {
        const base = lengthBase(symbol);
        const extraBits = lengthExtraBits(symbol);
        if (length + extraBits <= LITLEN_BITS && base + (1 << extraBits) - 1 <= SHORT_MATCH) {
          entry = (base << 24) | (length + extraBits);
          extraMask = (1 << extraBits) - 1;
        } else entry = LONG | (extraBits << 24) | (base << 8) | length;
      }
      for (let index = codeword, next: u32 = 0; index < entries; index += 1 << length, next++) {
        store<u32>(index << 2, entry + ((next & extraMask) << 24), LITLEN_TABLE);
      }
      store<u16>(rank << 1, codeword, CODEWORDS);
      codeword = inline.always(nextCodeword(codeword, length));
    }
  }
  return literalEntries;
}

/** Fills FOLLOWERS with the entries of any literal whose codeword has `length` bits, leaving out its value. */
function listFollowers(length: u32, run: u32): void {
  const spareBits = LITLEN_BITS - length;
  for (let at: usize = 0; at < <usize>(4 << spareBits); at += 16) {
    const singles = inline.always(keepFitting(v128.load(at, SINGLES), LONG, spareBits));
    const literals = v128.and(singles, i32x4.splat(FIRST_LITERAL));
    const followers = v128.or(v128.xor(singles, literals), i32x4.shl(literals, 8));
    const runs = v128.and(i32x4.splat(run), i32x4.eq(i32x4.shr_u(followers, 24), i32x4.splat(0)));
    v128.store(at, i32x4.add(v128.or(followers, runs), i32x4.splat(ONE_LITERAL + length)), FOLLOWERS);
  }
}

/** Adds to each literal's entries the symbol that follows, where the index holds all of it. */
function enterPairs(run: u32): void {
  memory.copy(SINGLES, LITLEN_TABLE, 2 << LITLEN_BITS);
  let firstRank: u32 = 0;
  for (let length: u32 = 1; length <= LITLEN_BITS; length++) {
    const endRank = firstRank + countOf(LITLEN_CODE, length);
    if (endRank > firstRank) listFollowers(length, run);
    for (let rank = firstRank; rank < endRank; rank++) {
      const symbol = symbolAt(LITLEN_CODE, rank);
      if (symbol >= END_OF_BLOCK) break;
      let index = <u32>load<u16>(rank << 1, CODEWORDS);
      for (let at: usize = 0; index < LITLEN_ENTRIES; index += 1 << length, at += 4) {
        store<u32>(index << 2, load<u32>(at, FOLLOWERS) | (symbol << 8), LITLEN_TABLE);
      }
    }
    firstRank = endRank;
  }
}

function enterDistances(): void {
  fill(DISTANCE_BASES, SECOND_HALF, DISTANCE_STOP);
  let codeword: u32 = 0;
  let rank: u32 = 0;
  for (let length: u32 = 1; length <= SECOND_BITS; length++) {
    for (const end = rank + countOf(DISTANCE_CODE, length); rank < end; rank++) {
      const symbol = symbolAt(DISTANCE_CODE, rank);
      // Only the fixed code has later symbols, and they come last.
      if (symbol > LAST_DISTANCE_SYMBOL) return;
      const extraBits = distanceExtraBits(symbol);
      const fields = ((length + SCALE_BITS) << 24) | (((1 << extraBits) - 1) << 8) | (length + extraBits);
      const base = distanceBase(symbol);
      for (let at = codeword << 2; at < SECOND_HALF; at += 4 << length) {
        store<u32>(at, fields, SECOND_TABLE);
        store<u32>(at, base, DISTANCE_BASES);
      }
      codeword = inline.always(nextCodeword(codeword, length));
    }
  }
}

function enterSecondLiterals(): void {
  fill(DISTANCE_BASES + SECOND_HALF, SECOND_HALF, NO_DISTANCE);
  for (let at: usize = 0; at < SECOND_HALF; at += 16) {
    const entries = v128.load(at, LITLEN_TABLE);
    const literals = inline.always(keepFitting(entries, LONG | LENGTH, SECOND_BITS));
    v128.store(at, v128.or(literals, i32x4.splat(NO_EXTRA)), SECOND_TABLE + SECOND_HALF);
  }
}

/** The codeword length that the block's symbols most often have. */
export let usualLength: u32 = 0;

function findUsualLength(): void {
  let largestShare: u32 = 0;
  for (let length: u32 = 1; length <= LITLEN_BITS; length++) {
    const share = countOf(LITLEN_CODE, length) << (LITLEN_BITS - length);
    if (share > largestShare) usualLength = length;
    largestShare = max(largestShare, share);
  }
}

export function buildTables(): void {
  const hasFewMatches = enterSingles() > (LITLEN_ENTRIES * 15) / 16;
  enterPairs(hasFewMatches ? RUN : 0);
  enterSecondLiterals();
  enterDistances();
  findUsualLength();
}
