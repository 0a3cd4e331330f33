// The twin of assembly/search.

import { decodeAscii, nativeSearch } from "../native.ts";
import * as Scan from "./contract.ts";
import { makeSkipAhead } from "./js-sampling.ts";

const CONTENT = -4;
const QUOTE = 34;
const PERCENT = 37;
const BACKSLASH = 92;

type Search = (bytes: Uint8Array, needle: Uint8Array, from: number) => number;

/** Horspool's search, for runtimes without Buffer. */
export function makePortableSearch(): Search {
  const shifts = new Uint16Array(256);
  let loadedNeedle: Uint8Array | undefined;
  return (bytes, needle, from) => {
    const last = needle.length - 1;
    if (last === 0) return bytes.indexOf(needle[0], from);
    if (needle !== loadedNeedle) {
      shifts.fill(needle.length);
      for (let i = 0; i < last; i++) shifts[needle[i]] = last - i;
      loadedNeedle = needle;
    }
    const lastByte = needle[last];
    for (let at = from; at + last < bytes.length; ) {
      const byte = bytes[at + last];
      if (byte === lastByte && standsAt(bytes, at, needle)) return at;
      at += shifts[byte];
    }
    return -1;
  };
}

function standsAt(bytes: Uint8Array, at: number, wanted: Uint8Array): boolean {
  if (at + wanted.length > bytes.length) return false;
  for (let i = 0; i < wanted.length; i++) if (bytes[at + i] !== wanted[i]) return false;
  return true;
}

function kindOfSuffix(bytes: Uint8Array, at: number): number {
  if (at + 2 > bytes.length) return Scan.UNSURE;
  const pair = (bytes[at] << 8) | bytes[at + 1];
  if (pair === 0x0d0a) return Scan.OPENS;
  if (pair === 0x2d2d) return Scan.CLOSES;
  return bytes[at] <= 32 ? Scan.UNSURE : CONTENT;
}

export function jsSearchKernel(search: Search = nativeSearch() ?? makePortableSearch()): Scan.SearchKernel {
  const prefix = new TextEncoder().encode(Scan.PLAIN_PREFIX);
  const suffix = new TextEncoder().encode(Scan.PLAIN_SUFFIX);
  const found = new Int32Array(Scan.MOST_MATCHES);
  const text = new Uint8Array(Scan.WINDOW_SIZE);
  let textEnd = 0;

  function copyToText(bytes: Uint8Array, start: number, end: number, unwanted = -1): number {
    const offset = textEnd;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte > 127 || byte === unwanted) return Scan.NOT_IN_TEXT;
      text[offset + at - start] = byte;
    }
    textEnd += end - start;
    return offset;
  }

  function plainNameLength(bytes: Uint8Array, head: number): number {
    if (!standsAt(bytes, head, prefix)) return Scan.OPENS;
    const name = head + prefix.length;
    let at = name;
    while (at < bytes.length && bytes[at] >= 32 && bytes[at] !== QUOTE && bytes[at] !== BACKSLASH) at++;
    return standsAt(bytes, at, suffix) ? at - name : Scan.OPENS;
  }

  return {
    found,
    skipAhead: makeSkipAhead(),

    find(whole, start, end, needle, most) {
      const bytes = whole.subarray(start, end);
      let count = 0;
      for (let at = search(bytes, needle, 0); at >= 0; at = search(bytes, needle, at + needle.length)) {
        found[count++] = at;
        if (count === most) break;
      }
      return count;
    },

    scanParts(whole, start, end, needle, atHead, scan) {
      const bytes = end === whole.length ? whole : whole.subarray(0, end);
      const { marks } = scan;
      let length = 0;
      let value = -1;
      textEnd = 0;
      let at = atHead ? start - needle.length - 2 : search(bytes, needle, start);
      for (let opens = atHead; opens || at >= 0; opens = false) {
        const after = at + needle.length;
        let kind = opens ? Scan.OPENS : kindOfSuffix(bytes, after);
        if (kind === CONTENT && scan.withLookalikes) kind = Scan.UNSURE;
        if (kind !== CONTENT) {
          const isShort = value >= 0 && at >= value && at - value <= Scan.LONGEST_TEXT_VALUE;
          if (scan.withValues && isShort && kind !== Scan.UNSURE) marks[length - 1] = copyToText(bytes, value, at);
          if (kind === Scan.OPENS) kind = plainNameLength(bytes, after + 2);
          const name = after + 2 + prefix.length;
          value = kind >= 0 ? name + kind + suffix.length : -1;
          marks[length++] = at;
          marks[length++] = kind;
          marks[length++] = kind >= 0 ? copyToText(bytes, name, name + kind, PERCENT) : Scan.NOT_IN_TEXT;
          marks[length++] = Scan.NOT_IN_TEXT;
        }
        at = search(bytes, needle, Math.max(after, start));
      }
      scan.length = length;
      scan.text = decodeAscii(text, 0, textEnd);
      scan.tail = Math.max(start, end - needle.length + 1);
      while (scan.tail < end && bytes[scan.tail] !== needle[0]) scan.tail++;
    },
  };
}
