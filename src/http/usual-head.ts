// The fast path for a head that has arrived whole and has the usual shape: the kernel lists its offsets, and its bytes
// become text in one call. It never fails. It declines, and `HeadParser` then gives the result or the error.

import type { Bytes } from "../base/bytes.ts";
import type { RawHeaders } from "../headers/fields.ts";
import {
  FIELD_WORDS,
  FIRST_FIELD,
  HEAD_END,
  KNOWN_INDEXES,
  MAX_SCANNED_SIZE,
  METHOD_END,
  START_LINE_END,
  STATUS_START,
  STATUS_TEXT_START,
} from "../kernels/heads/contract.ts";
import { headKernel } from "../kernels/heads/index.ts";
import { decodeLatin1 } from "../kernels/native.ts";
import type { Head } from "./head.ts";

const ZERO = 48;
/** The length of " HTTP/1.1". */
const AFTER_TARGET = 9;

/** The head at the start of `bytes`, exactly as `HeadParser` would give it, or undefined. */
export function parseUsualHead(bytes: Bytes, isRequest: boolean, maxSize: number): Head | undefined {
  const { offsets, scanHead } = headKernel();
  const count = scanHead(bytes, Math.min(bytes.length, maxSize, MAX_SCANNED_SIZE), isRequest);
  if (count < 0) return undefined;
  const size = offsets[HEAD_END];
  const startLineEnd = offsets[START_LINE_END];
  const text = decodeLatin1(bytes, 0, size);

  const fields: RawHeaders = new Array(count);
  for (let i = 0, entry = FIRST_FIELD, lineEnd = startLineEnd; i < count; i++, entry += FIELD_WORDS) {
    const name = text.slice(lineEnd + 2, offsets[entry]);
    lineEnd = offsets[entry + 2];
    fields[i] = [name, text.slice(offsets[entry + 1], lineEnd)];
  }

  const minorVersion = bytes[isRequest ? startLineEnd - 1 : STATUS_START - 2];
  return {
    isRequest,
    version: minorVersion === ZERO ? "1.0" : "1.1",
    method: isRequest ? text.slice(0, offsets[METHOD_END]) : "",
    target: isRequest ? text.slice(offsets[METHOD_END] + 1, startLineEnd - AFTER_TARGET) : "",
    status: isRequest ? 0 : readStatus(bytes),
    statusText: isRequest ? "" : text.slice(STATUS_TEXT_START, startLineEnd),
    fields,
    size,
    isTargetAscii: true,
    // In the order of KNOWN_NAMES.
    host: valueAt(fields, offsets[KNOWN_INDEXES]),
    connection: valueAt(fields, offsets[KNOWN_INDEXES + 1]),
    contentType: valueAt(fields, offsets[KNOWN_INDEXES + 2]),
    contentLength: valueAt(fields, offsets[KNOWN_INDEXES + 3]),
    contentEncoding: valueAt(fields, offsets[KNOWN_INDEXES + 4]),
    transferEncoding: valueAt(fields, offsets[KNOWN_INDEXES + 5]),
  };
}

function valueAt(fields: RawHeaders, index: number): string | undefined {
  return index < 0 ? undefined : fields[index][1];
}

function readStatus(bytes: Bytes): number {
  let status = 0;
  for (let at = STATUS_START; at < STATUS_START + 3; at++) status = status * 10 + bytes[at] - ZERO;
  return status;
}
