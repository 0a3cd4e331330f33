import code from "#wasm/search";
import { instantiate } from "../instance.ts";
import { decodeAscii, skipToFirstByte } from "../native.ts";
import { AT, MARK_SIZE, MOST_MATCHES, PLAIN_PREFIX, type SearchKernel } from "./contract.ts";

interface Exports {
  findMatches(size: number, length: number, most: number): number;
  scanParts(size: number, length: number, atHead: number, withValues: number, withLookalikes: number): number;
}

export function wasmSearchKernel(): SearchKernel {
  const { exports, bytes: memory, words, addressOf } = instantiate<Exports>(code);
  const { findMatches, scanParts } = exports;
  const windowAt = addressOf("WINDOW");
  const needleAt = addressOf("NEEDLE");
  const textAt = addressOf("TEXT");
  const foundWord = addressOf("FOUND") >> 2;
  memory.set(new TextEncoder().encode(PLAIN_PREFIX), addressOf("PLAIN_PREFIX"));
  let loadedNeedle: Uint8Array | undefined;

  function load(bytes: Uint8Array, start: number, end: number, needle: Uint8Array): void {
    memory.set(end - start === bytes.length ? bytes : bytes.subarray(start, end), windowAt);
    if (needle !== loadedNeedle) memory.set(needle, needleAt);
    loadedNeedle = needle;
  }

  return {
    found: words.subarray(foundWord, foundWord + MOST_MATCHES),

    skipAhead: skipToFirstByte,

    find(bytes, start, end, needle, most) {
      load(bytes, start, end, needle);
      return findMatches(end - start, needle.length, most);
    },

    scanParts(bytes, start, end, needle, atHead, scan) {
      load(bytes, start, end, needle);
      const { withValues, withLookalikes } = scan;
      const count = scanParts(end - start, needle.length, atHead ? 1 : 0, withValues ? 1 : 0, withLookalikes ? 1 : 0);
      const length = count * MARK_SIZE;
      const { marks } = scan;
      for (let i = 0; i < length; i++) marks[i] = words[foundWord + i];
      if (start > 0) for (let i = AT; i < length; i += MARK_SIZE) marks[i] += start;
      scan.length = length;
      scan.text = decodeAscii(memory, textAt, textAt + words[foundWord + length]);
      scan.tail = start + words[foundWord + length + 1];
    },
  };
}
