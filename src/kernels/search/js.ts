// The twin of assembly/search.

import { decodeAscii, nativeSearch } from "../native.ts";
import {
  CLOSES,
  LONGEST_TEXT_VALUE,
  MOST_MATCHES,
  NOT_IN_TEXT,
  OPENS,
  PLAIN_PREFIX,
  PLAIN_SUFFIX,
  type SearchKernel,
  UNSURE,
  WINDOW_SIZE,
} from "./contract.ts";
import { makeSkipAhead } from "./js-sampling.ts";

const CONTENT = -4;
const QUOTE = 34;
const PERCENT = 37;
const BACKSLASH = 92;
/** As `unwanted`, this excludes no further byte, since it is not ASCII itself. */
const NOTHING_ELSE = 128;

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
  if (at + 2 > bytes.length) return UNSURE;
  const pair = (bytes[at] << 8) | bytes[at + 1];
  if (pair === 0x0d0a) return OPENS;
  if (pair === 0x2d2d) return CLOSES;
  return bytes[at] <= 32 ? UNSURE : CONTENT;
}

export function jsSearchKernel(search: Search = nativeSearch() ?? makePortableSearch()): SearchKernel {
  const prefix = new TextEncoder().encode(PLAIN_PREFIX);
  const suffix = new TextEncoder().encode(PLAIN_SUFFIX);
  const found = new Int32Array(MOST_MATCHES);
  const text = new Uint8Array(WINDOW_SIZE);
  let textEnd = 0;

  function copyToText(bytes: Uint8Array, start: number, end: number, unwanted: number): number {
    const offset = textEnd;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte > 127 || byte === unwanted) return NOT_IN_TEXT;
      text[offset + at - start] = byte;
    }
    textEnd += end - start;
    return offset;
  }

  function plainNameLength(bytes: Uint8Array, head: number): number {
    if (!standsAt(bytes, head, prefix)) return OPENS;
    const name = head + prefix.length;
    let at = name;
    while (at < bytes.length && bytes[at] >= 32 && bytes[at] !== QUOTE && bytes[at] !== BACKSLASH) at++;
    return standsAt(bytes, at, suffix) ? at - name : OPENS;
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
        let kind = opens ? OPENS : kindOfSuffix(bytes, after);
        if (kind === CONTENT && scan.withLookalikes) kind = UNSURE;
        if (kind !== CONTENT) {
          if (scan.withValues && value >= 0 && kind !== UNSURE && at >= value && at - value <= LONGEST_TEXT_VALUE) {
            marks[length - 1] = copyToText(bytes, value, at, NOTHING_ELSE);
          }
          if (kind === OPENS) kind = plainNameLength(bytes, after + 2);
          const name = after + 2 + prefix.length;
          value = kind >= 0 ? name + kind + suffix.length : -1;
          marks[length++] = at;
          marks[length++] = kind;
          marks[length++] = kind >= 0 ? copyToText(bytes, name, name + kind, PERCENT) : NOT_IN_TEXT;
          marks[length++] = NOT_IN_TEXT;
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
