// The twin of assembly/chunks.

import { CR, hexValue, LF } from "../ascii.ts";
import type { ChunkKernel } from "./contract.ts";

/** The gap and 64 KiB of input. */
const WINDOW_SIZE = 65600;
/** CRLF, four digits, CRLF. */
const LONGEST_SEPARATOR = 8;
/** A loop copies fewer bytes than this more quickly than copyWithin. */
const SHORT_COPY = 16;

export function jsChunkKernel(): ChunkKernel {
  const window = new Uint8Array(WINDOW_SIZE);
  const cursor = new Int32Array(3);

  function join(end: number, largeSize: number): boolean {
    let from = cursor[0];
    let to = cursor[1];
    let remaining = cursor[2];
    for (;;) {
      const count = Math.min(remaining, end - from);
      if (count >= SHORT_COPY) window.copyWithin(to, from, from + count);
      else for (let i = 0; i < count; i++) window[to + i] = window[from + i];
      from += count;
      to += count;
      remaining -= count;
      if (end - from < LONGEST_SEPARATOR || window[from] !== CR || window[from + 1] !== LF) break;

      let size = 0;
      let at = from + 2;
      for (; at < from + LONGEST_SEPARATOR - 2; at++) {
        const digit = hexValue(window[at]);
        if (digit < 0) break;
        size = (size << 4) | digit;
      }
      if (size === 0 || size >= largeSize || window[at] !== CR || window[at + 1] !== LF) break;
      from = at + 2;
      remaining = size;
    }
    cursor[0] = from;
    cursor[1] = to;
    cursor[2] = remaining;
    return end - from < LONGEST_SEPARATOR;
  }

  return { window, cursor, join };
}
