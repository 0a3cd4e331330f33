// Skips stretches of a chunk that cannot hold the needle, in place, before the kernel sees them. Both backends use
// this, since copying a large file into Wasm would cost as much as this whole search. There are two methods:
//
// - Most text lacks some byte of the needle, and the CPU's widest memchr outruns everything else.
// - A needle of n bytes holds n - 3 runs of four bytes. So it is enough to sample four bytes in every n - 3, and to look
//   them up among those runs. For a browser's boundary that is one look in 38 bytes.

import { hasNativeSearch, indexOfByte } from "../native.ts";
import { FOR_BROWSERS } from "../platform.ts";

/** A shorter skip does not repay the cost of the native call. */
const SHORTEST_SKIP = 4096;
/**
 * In binary files every byte of the needle is common. So after this many short skips in a row, memchr is tried only
 * once in this many calls.
 */
const CALLS_PER_RETRY = 8;
/** With a shorter needle or less text, the kernel's own search is as quick as sampling. */
const SHORTEST_NEEDLE = 19;
const SHORTEST_TEXT = 256;
/** A larger table has fewer false hits, but falls out of the L1 cache. */
const HASH_BITS = 14;
/** Samples for each branch. With fewer, V8 finds `passGroups` small enough to inline, and then runs out of registers. */
const GROUP_SIZE = 12;

/**
 * Holds `mark` at the hash of each of the needle's runs. Each needle gets the next bit as its mark, so the table is
 * cleared only for every eighth.
 */
const known = /* @__PURE__ */ new Uint8Array(1 << HASH_BITS);
let mark = 1;
let loadedNeedle: Uint8Array | undefined;
/** Counts the bytes that proved common, and so selects the next to try. */
let choice = 0;
let failuresInRow = 0;

const hash = (run: number): number => Math.imul(run, 0x9e3779b1) >>> (32 - HASH_BITS);

function load(needle: Uint8Array): void {
  mark = (2 * mark) % 255;
  if (mark === 1) known.fill(0);
  for (let at = 0, run = 0; at < needle.length; at++) {
    run = (run >>> 8) | (needle[at] << 24);
    if (at >= 3) known[hash(run)] |= mark;
  }
  loadedNeedle = needle;
}

function skipToRareByte(bytes: Uint8Array, from: number, needle: Uint8Array): number {
  if (failuresInRow >= CALLS_PER_RETRY && ++failuresInRow % CALLS_PER_RETRY > 0) return from;
  const index = needle.length - 1 - (choice % needle.length);
  const at = indexOfByte(bytes, needle[index], from + index);
  const skipped = (at < 0 ? bytes.length : at) - index;
  if (skipped - from >= SHORTEST_SKIP) failuresInRow = 0;
  else {
    choice++;
    failuresInRow++;
  }
  return skipped;
}

/**
 * Passes groups of samples in which none is marked, and returns where the first other group starts. `last` is the
 * last position that a sample may have. `| 0` spares V8 its checks for overflow.
 */
function passGroups(view: DataView, at: number, stride: number, last: number, wanted: number): number {
  const table = known;
  const lastGroup = (last - (GROUP_SIZE - 1) * stride) | 0;
  while (at <= lastGroup) {
    let next = at;
    let marks = table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    next = (next + stride) | 0;
    marks |= table[hash(view.getInt32(next, true))];
    if (marks & wanted) break;
    at = (next + stride) | 0;
  }
  return at;
}

const isRun = (view: DataView, at: number): boolean => (known[hash(view.getInt32(at, true))] & mark) !== 0;

/**
 * Skips bytes at which the needle cannot start, even as a prefix at the end of `bytes`, and returns the new position.
 * Never modify a needle: it is cached.
 */
export function skipAhead(bytes: Uint8Array, from: number, needle: Uint8Array): number {
  const size = bytes.length;
  const triesMemchr = !FOR_BROWSERS && size - from >= SHORTEST_SKIP && hasNativeSearch();
  const start = triesMemchr ? skipToRareByte(bytes, from, needle) : from;
  if (size - start < SHORTEST_TEXT || needle.length < SHORTEST_NEEDLE) return start;
  if (needle !== loadedNeedle) load(needle);
  const view = new DataView(bytes.buffer, bytes.byteOffset, size);
  const stride = needle.length - 3;
  const last = size - 4;
  for (let at = start + stride - 1; at <= last; ) {
    at = passGroups(view, at, stride, last, mark);
    for (let i = 0; i < GROUP_SIZE && at <= last; i++, at += stride) {
      // Inside a needle, the four bytes before or behind a run are a run too.
      if (isRun(view, at) && (at + 4 > last || isRun(view, at - 4) || isRun(view, at + 4))) return at + 1 - stride;
    }
  }
  // Only a needle that the end cuts off can be left. If four of its bytes are there, the last four are a run.
  return isRun(view, last) ? Math.max(start, size + 1 - needle.length) : size - 3;
}
