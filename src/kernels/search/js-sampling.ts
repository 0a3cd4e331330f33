// The twin of assembly/search/sampling.ts, which explains the method. It reads the chunk in place, with no copy.

import { skipToRareByte } from "../native.ts";
import type { SearchKernel } from "./contract.ts";

/** With a shorter needle or less text, the search itself is as quick. */
const SHORTEST_NEEDLE = 20;
const SHORTEST_TEXT = 256;
const HASH_BITS = 14;

function hash(run: number): number {
  return Math.imul(run, 0x9e3779b1) >>> (32 - HASH_BITS);
}

export function makeSkipAhead(): SearchKernel["skipAhead"] {
  /** Holds 1 at the hash of each run in `runs`, which are `loadedNeedle`'s. */
  const known = new Uint8Array(1 << HASH_BITS);
  let runs: number[] = [];
  let loadedNeedle: Uint8Array | undefined;

  function load(needle: Uint8Array): void {
    for (const run of runs) known[hash(run)] = 0;
    runs = [];
    for (let i = 0, run = 0; i < needle.length; i++) {
      run = (run >>> 8) | (needle[i] << 24);
      if (i < 3) continue;
      runs.push(run);
      known[hash(run)] = 1;
    }
    loadedNeedle = needle;
  }

  /** The first position `at + k * stride` that holds one of the needle's runs, or the first past the text. */
  function findRun(view: DataView, size: number, at: number, stride: number): number {
    const lastOfFour = size - 4 - 3 * stride;
    for (;;) {
      while (at <= lastOfFour) {
        const second = (at + stride) | 0;
        const third = (second + stride) | 0;
        const fourth = (third + stride) | 0;
        const run1 = view.getInt32(at, true);
        const run2 = view.getInt32(second, true);
        const run3 = view.getInt32(third, true);
        const run4 = view.getInt32(fourth, true);
        if (known[hash(run1)] | known[hash(run2)] | known[hash(run3)] | known[hash(run4)]) break;
        at = (fourth + stride) | 0;
      }
      for (let i = 0; i < 4; i++, at += stride) {
        if (at + 4 > size) return at;
        const run = view.getInt32(at, true);
        if (known[hash(run)] && runs.includes(run)) return at;
      }
    }
  }

  return (bytes, from, needle) => {
    const size = bytes.length;
    const start = skipToRareByte(bytes, from, needle);
    if (size - start < SHORTEST_TEXT || needle.length < SHORTEST_NEEDLE) return start;
    if (needle !== loadedNeedle) load(needle);
    const lastRun = needle.length - 4;
    const view = new DataView(bytes.buffer, bytes.byteOffset, size);
    const found = findRun(view, size, start + lastRun, lastRun + 1);
    // A needle that the end cuts off ends in one of its runs, unless it is shorter than one.
    const isClear = found + 4 > size && !known[hash(view.getInt32(size - 4, true))];
    return isClear ? size - 3 : found - lastRun;
  };
}
