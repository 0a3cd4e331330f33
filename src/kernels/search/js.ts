// The twin of assembly/search.

import { decodeAscii, nativeSearch } from "../native.ts";
import * as Scan from "./contract.ts";

const CRLF = 0x0d0a;
const DASHES = 0x2d2d;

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
    for (let at = from; at + last < bytes.length; at += shifts[bytes[at + last]]) {
      let i = last;
      while (i >= 0 && bytes[at + i] === needle[i]) i--;
      if (i < 0) return at;
    }
    return -1;
  };
}

export function jsSearchKernel(search: Search = nativeSearch() ?? makePortableSearch()): Scan.SearchKernel {
  const classes = Scan.byteClasses();
  const found = new Int32Array(Scan.MOST_MATCHES);
  const text = new Uint8Array(Scan.WINDOW_SIZE);
  let textEnd = 0;
  let latest = 0;

  function copyToText(bytes: Uint8Array, start: number, end: number): number {
    const size = end - start;
    const offset = textEnd;
    if (size < 0 || size > Scan.LONGEST_TEXT) return Scan.NOT_IN_TEXT;
    for (let i = 0; i < size; i++) {
      const byte = bytes[start + i];
      if (byte > 127) return Scan.NOT_IN_TEXT;
      text[offset + i] = byte;
    }
    textEnd += size;
    return offset | (size << 16);
  }

  function matchHead(pattern: Uint8Array, bytes: Uint8Array, head: number, marks: Int32Array, mark: number): boolean {
    marks[mark + Scan.NAME] = marks[mark + Scan.FILENAME] = marks[mark + Scan.EXTENDED_FILENAME] = 0;
    let at = head;
    let nameClasses = 0;
    for (let step = 0; ; ) {
      const holeAt = step + 1 + pattern[step];
      if (at + pattern[step] > bytes.length) return false;
      while (++step < holeAt) if (bytes[at++] !== pattern[step]) return false;
      const hole = pattern[step++];
      if (!hole) break;
      const start = at;
      let common = Scan.IS_LITERAL;
      while (at < bytes.length && classes[bytes[at]] & hole) common &= classes[bytes[at++]];
      if (at === start) return false;
      marks[mark + (hole >> 4)] = (start - head) | ((at - start) << 16);
      if (hole >> 4 === Scan.NAME) nameClasses = common;
    }
    marks[mark + Scan.HEAD_SIZE] = at - head;
    const span = marks[mark + Scan.NAME];
    const name = head + (span & 0xffff);
    const isField = nameClasses && !marks[mark + Scan.FILENAME] && !marks[mark + Scan.EXTENDED_FILENAME];
    marks[mark + Scan.NAME_TEXT] = isField ? copyToText(bytes, name, name + (span >>> 16)) : Scan.NOT_IN_TEXT;
    return true;
  }

  return {
    found,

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
      const { marks, templates } = scan;
      let mark = 0;
      let value = 0;
      let matches = 0;
      textEnd = 0;
      scan.searched = end - start;
      let at = atHead ? start - needle.length - 2 : search(bytes, needle, start);
      for (let opens = atHead; opens || at >= 0; opens = false) {
        const head = at + needle.length + 2;
        const suffix = opens ? CRLF : head > end ? 0 : (bytes[head - 2] << 8) | bytes[head - 1];
        let kind = suffix === CRLF || suffix === DASHES ? Scan.CERTAIN : Scan.UNSURE;
        if (kind === Scan.CERTAIN || suffix >> 8 <= 32 || scan.withLookalikes) {
          if (value) marks[mark - Scan.MARK_SIZE + Scan.VALUE_TEXT] = copyToText(bytes, value, at - 1);
          value = 0;
          for (let tries = suffix === CRLF ? templates.length : 0; tries > 0; tries--, latest++) {
            if (latest >= templates.length) latest = 0;
            if (!matchHead(templates[latest].pattern, bytes, head, marks, mark)) continue;
            kind = latest;
            if (scan.withValues && marks[mark + Scan.NAME_TEXT] >= 0) value = head + marks[mark + Scan.HEAD_SIZE];
            break;
          }
          marks[mark + Scan.AT] = at - start;
          marks[mark + Scan.KIND] = kind;
          marks[mark + Scan.VALUE_TEXT] = Scan.NOT_IN_TEXT;
          mark += Scan.MARK_SIZE;
        }
        if (!opens && ++matches === Scan.MOST_MARKS - 1) {
          scan.searched = head - 2 - start;
          break;
        }
        at = search(bytes, needle, opens ? start : head - 2);
      }
      scan.length = mark;
      scan.asciiText = decodeAscii(text, 0, textEnd);
    },
  };
}
