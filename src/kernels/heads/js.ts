// The twin of assembly/heads. It may look a few bytes past `size`, but accepts no head that ends there.

import { CR, LF, SPACE } from "../ascii.ts";
import {
  FIELD_WORDS,
  FIRST_FIELD,
  HEAD_END,
  type HeadKernel,
  KNOWN_INDEXES,
  KNOWN_NAMES,
  MAX_FIELDS,
  METHOD_END,
  START_LINE_END,
  STATUS_START,
  STATUS_TEXT_START,
} from "./contract.ts";

const ZERO = 48;
const ONE = 49;
const NINE = 57;
const COLON = 58;
const DELETE = 127;
const VERSION_PREFIX = "HTTP/1.";
const VERSION_SIZE = 8;

/** The first control character in `bytes[at, end)`. */
function findTextEnd(bytes: Uint8Array, at: number, end: number): number {
  for (; at < end; at++) {
    const byte = bytes[at];
    if (byte < SPACE || byte === DELETE) break;
  }
  return at;
}

function isVersion(bytes: Uint8Array, at: number): boolean {
  for (let i = 0; i < VERSION_PREFIX.length; i++) if (bytes[at + i] !== VERSION_PREFIX.charCodeAt(i)) return false;
  return (bytes[at + VERSION_SIZE - 1] | 1) === ONE;
}

/** Returns where the line should end, or 0 if it is not of the usual shape. */
function scanStatusLine(bytes: Uint8Array, size: number): number {
  if (!isVersion(bytes, 0) || bytes[VERSION_SIZE] !== SPACE || bytes[STATUS_TEXT_START - 1] !== SPACE) return 0;
  for (let at = STATUS_START; at < STATUS_START + 3; at++) if (bytes[at] < ZERO || bytes[at] > NINE) return 0;
  return bytes[STATUS_START] === ZERO ? 0 : findTextEnd(bytes, STATUS_TEXT_START, size);
}

export function jsHeadKernel(): HeadKernel {
  const offsets = new Int32Array(FIRST_FIELD + MAX_FIELDS * FIELD_WORDS);
  const isNameByte = Uint8Array.from({ length: 256 }, (_, byte) => Number(/[\w-]/.test(String.fromCharCode(byte))));
  const knownNames = KNOWN_NAMES.map((name) => Uint8Array.from(name, (letter) => letter.charCodeAt(0)));
  const knownByLength = Int8Array.from({ length: 32 }, (_, size) =>
    KNOWN_NAMES.findIndex((name) => name.length === size),
  );

  /** The number of the known name that is `length` bytes at `at`, or -1. */
  function findKnownName(bytes: Uint8Array, at: number, length: number): number {
    const number = length < knownByLength.length ? knownByLength[length] : -1;
    if (number < 0) return -1;
    const name = knownNames[number];
    for (let i = 0; i < length; i++) if ((bytes[at + i] | 32) !== name[i]) return -1;
    return number;
  }

  function findNameEnd(bytes: Uint8Array, at: number, end: number): number {
    while (at < end && isNameByte[bytes[at]] === 1) at++;
    return at;
  }

  /** As `scanStatusLine`. */
  function scanRequestLine(bytes: Uint8Array, size: number): number {
    const methodEnd = findNameEnd(bytes, 0, size);
    if (methodEnd === 0 || bytes[methodEnd] !== SPACE) return 0;
    let targetEnd = methodEnd + 1;
    while (targetEnd < size && bytes[targetEnd] > SPACE && bytes[targetEnd] < DELETE) targetEnd++;
    if (targetEnd === methodEnd + 1 || bytes[targetEnd] !== SPACE || !isVersion(bytes, targetEnd + 1)) return 0;
    offsets[METHOD_END] = methodEnd;
    return targetEnd + 1 + VERSION_SIZE;
  }

  function scanHead(bytes: Uint8Array, size: number, isRequest: boolean): number {
    let lineEnd = isRequest ? scanRequestLine(bytes, size) : scanStatusLine(bytes, size);
    if (lineEnd === 0) return -1;
    offsets[START_LINE_END] = lineEnd;
    for (let i = 0; i < KNOWN_NAMES.length; i++) offsets[KNOWN_INDEXES + i] = -1;

    // This line's CRLF and the blank line take four bytes.
    for (let count = 0; lineEnd + 4 <= size && bytes[lineEnd] === CR && bytes[lineEnd + 1] === LF; count++) {
      const lineStart = lineEnd + 2;
      if (bytes[lineStart] === CR && bytes[lineStart + 1] === LF) {
        offsets[HEAD_END] = lineStart + 2;
        return count;
      }
      const colon = findNameEnd(bytes, lineStart, size);
      if (colon === lineStart || bytes[colon] !== COLON || count === MAX_FIELDS) break;
      let valueStart = colon + 1;
      while (valueStart < size && bytes[valueStart] === SPACE) valueStart++;
      lineEnd = findTextEnd(bytes, valueStart, size);
      if (valueStart < lineEnd && bytes[lineEnd - 1] === SPACE) break;
      const known = findKnownName(bytes, lineStart, colon - lineStart);
      if (known >= 0) {
        if (offsets[KNOWN_INDEXES + known] >= 0) break;
        offsets[KNOWN_INDEXES + known] = count;
      }
      const entry = FIRST_FIELD + count * FIELD_WORDS;
      offsets[entry] = colon;
      offsets[entry + 1] = valueStart;
      offsets[entry + 2] = lineEnd;
    }
    return -1;
  }

  return { offsets, scanHead };
}
