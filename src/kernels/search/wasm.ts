import code from "#wasm/search";
import { instantiate } from "../instance.ts";
import { decodeAscii, decodeUtf16 } from "../native.ts";
import { byteClasses, MARK_SIZE, MOST_MATCHES, PATTERN_SIZE, type PartScan, type SearchKernel } from "./contract.ts";

interface Exports {
  findMatches(size: number, length: number, most: number): number;
  scanParts(
    size: number,
    length: number,
    atHead: number,
    templates: number,
    values: number,
    lookalikes: number,
  ): number;
}

export function wasmSearchKernel(): SearchKernel {
  const { exports, bytes: memory, words, addressOf } = instantiate<Exports>(code);
  const { findMatches, scanParts } = exports;
  const windowAt = addressOf("WINDOW");
  const needleAt = addressOf("NEEDLE");
  const patternsAt = addressOf("PATTERNS");
  const asciiAt = addressOf("ASCII_TEXT");
  const wideAt = addressOf("WIDE_TEXT");
  const foundWord = addressOf("FOUND") >> 2;
  memory.set(byteClasses(), addressOf("BYTE_CLASSES"));
  let loadedNeedle: Uint8Array | undefined;
  let loadedTemplates: PartScan["templates"] | undefined;

  function load(bytes: Uint8Array, start: number, end: number, needle: Uint8Array): void {
    memory.set(end - start === bytes.length ? bytes : bytes.subarray(start, end), windowAt);
    if (needle !== loadedNeedle) memory.set(needle, needleAt);
    loadedNeedle = needle;
  }

  return {
    found: words.subarray(foundWord, foundWord + MOST_MATCHES),

    find(bytes, start, end, needle, most) {
      load(bytes, start, end, needle);
      return findMatches(end - start, needle.length, most);
    },

    scanParts(bytes, start, end, needle, atHead, scan) {
      load(bytes, start, end, needle);
      const { templates, marks, withValues, withLookalikes } = scan;
      if (templates !== loadedTemplates) {
        for (const [i, { pattern }] of templates.entries()) memory.set(pattern, patternsAt + i * PATTERN_SIZE);
        loadedTemplates = templates;
      }
      const count = scanParts(end - start, needle.length, +atHead, templates.length, +withValues, +withLookalikes);
      scan.length = count * MARK_SIZE;
      const behind = foundWord + scan.length;
      if (count > 0) marks.set(words.subarray(foundWord, behind));
      scan.searched = words[behind];
      scan.asciiText = decodeAscii(memory, asciiAt, asciiAt + words[behind + 1]);
      scan.wideText = decodeUtf16(memory, wideAt, wideAt + 2 * words[behind + 2]);
    },
  };
}
