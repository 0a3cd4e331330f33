// The look-up tables of the fast loop, indexed by the next input bits. They cover only the common cases: whatever
// they do not (a long codeword, the end of the block, a fault) stops the fast loop and is left to the careful one.

import {
  countOf,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  LAST_DISTANCE_SYMBOL,
  LAST_LENGTH_SYMBOL,
  lengthBase,
  lengthExtraBits,
  nextCodeword,
  symbolAt,
} from "./codes";
import { DISTANCE_BASES, DISTANCE_CODE, LITLEN_CODE, LITLEN_TABLE, lowBits, SECOND_TABLE, USUAL_LENGTH } from "./state";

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
/** A distance that points before the start of memory, so the fast loop's check of the history stops on it. */
const DISTANCE_STOP: u32 = 1 << 30;
/** A step without a match still copies. It reads ahead of the output, so that it waits for no recent store. */
const NO_DISTANCE: i32 = -64;
/** Leaves at most one extra bit to be added to NO_DISTANCE. */
const NO_EXTRA: u32 = 31 << 24;

/** A table starts as one vector. */
const FIRST_SIZE: u32 = 16;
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

/**
 * Repeats the first `size` bytes of a table after themselves. Codewords have their first bit lowest, so this enters
 * each codeword so far for both values of one more bit. A table is thus built from the shortest codewords up.
 */
function double(table: usize, size: usize): void {
  for (let at = table; at < table + size; at += 16) v128.store(at + size, v128.load(at));
}

/** How many entries of the table are literals, which estimates their share of the block. */
let literalEntries: u32 = 0;

/** Enters each symbol on its own. */
function enterSingles(): void {
  let size = FIRST_SIZE;
  fill(LITLEN_TABLE, size, LONG);
  literalEntries = 0;
  let codeword: u32 = 0;
  let rank: u32 = 0;
  for (let length: u32 = 1; length <= LITLEN_BITS; length++) {
    for (const end = rank + countOf(LITLEN_CODE, length); rank < end; rank++) {
      const symbol = symbolAt(LITLEN_CODE, rank);
      let entry = LONG;
      let extraBits: u32 = 0;
      if (symbol < END_OF_BLOCK) {
        entry = (symbol << 8) | ONE_LITERAL | length;
        literalEntries += LITLEN_ENTRIES >> length;
      } else if (symbol > END_OF_BLOCK && symbol <= LAST_LENGTH_SYMBOL) {
        const base = lengthBase(symbol);
        extraBits = lengthExtraBits(symbol);
        if (length + extraBits <= LITLEN_BITS && base + (1 << extraBits) - 1 <= SHORT_MATCH) {
          entry = (base << 24) | (length + extraBits);
        } else {
          entry = LONG | (extraBits << 24) | (base << 8) | length;
          extraBits = 0;
        }
      }
      for (; size < 4 << (length + extraBits); size <<= 1) double(LITLEN_TABLE, size);
      for (let at = codeword << 2, extra: u32 = 0; at < size; at += 4 << length, extra++) {
        store<u32>(at, entry + (inline.always(lowBits(extra, extraBits)) << 24), LITLEN_TABLE);
      }
      store<u16>(rank << 1, codeword, CODEWORDS);
      codeword = inline.always(nextCodeword(codeword, length));
    }
  }
  for (; size < LITLEN_TABLE_SIZE; size <<= 1) double(LITLEN_TABLE, size);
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
  let size = FIRST_SIZE;
  fill(DISTANCE_BASES, size, DISTANCE_STOP);
  let codeword: u32 = 0;
  let rank: u32 = 0;
  for (let length: u32 = 1; length <= SECOND_BITS; length++) {
    if (size < 4 << length) {
      double(SECOND_TABLE, size);
      double(DISTANCE_BASES, size);
      size <<= 1;
    }
    for (const end = rank + countOf(DISTANCE_CODE, length); rank < end; rank++) {
      const symbol = symbolAt(DISTANCE_CODE, rank);
      // Only the fixed code has later symbols, and they come last.
      if (symbol > LAST_DISTANCE_SYMBOL) break;
      const extraBits = distanceExtraBits(symbol);
      const fields = ((length + SCALE_BITS) << 24) | (((1 << extraBits) - 1) << 8) | (length + extraBits);
      for (let at = codeword << 2; at < size; at += 4 << length) {
        store<u32>(at, fields, SECOND_TABLE);
        store<u32>(at, distanceBase(symbol), DISTANCE_BASES);
      }
      codeword = inline.always(nextCodeword(codeword, length));
    }
  }
}

function enterSecondLiterals(): void {
  for (let at: usize = 0; at < SECOND_HALF; at += 16) {
    const entries = v128.load(at, LITLEN_TABLE);
    const literals = inline.always(keepFitting(entries, LONG | LENGTH, SECOND_BITS));
    v128.store(at, v128.or(literals, i32x4.splat(NO_EXTRA)), SECOND_TABLE + SECOND_HALF);
  }
}

function findUsualLength(): void {
  let largestShare: u32 = 0;
  for (let length: u32 = 1; length <= LITLEN_BITS; length++) {
    const share = countOf(LITLEN_CODE, length) << (LITLEN_BITS - length);
    if (share > largestShare) store<u32>(USUAL_LENGTH, length);
    largestShare = max(largestShare, share);
  }
}

/** Builds tables with one symbol to an entry, which are quick to build. */
export function buildTables(): void {
  enterSingles();
  enterSecondLiterals();
  enterDistances();
}

/** Makes the tables quicker to decode with. `expectsFewMatches` overrides what the code's lengths suggest. */
export function pairTables(expectsFewMatches: bool): void {
  const hasFewMatches = expectsFewMatches || literalEntries > (LITLEN_ENTRIES * 15) / 16;
  enterPairs(hasFewMatches ? RUN : 0);
  enterSecondLiterals();
  findUsualLength();
}

/** The bases that go with the second table's literals never change. */
export function prepareTables(): void {
  fill(DISTANCE_BASES + SECOND_HALF, SECOND_HALF, NO_DISTANCE);
}
