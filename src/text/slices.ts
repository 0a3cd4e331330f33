// Decodes a large text a slice at a time, so that the event loop can run in between. The result, errors included, is
// that of `decodeText`. Each generator yields after every slice.

import { findBom } from "./bom.ts";
import { findCharset, lacksCharacters, utf32ToUtf16 } from "./charsets.ts";
import { decodeLine, firstCharset, invalidTextError, labelOf, undecodableError, withBom } from "./decode.ts";
import type { TextContext } from "./options.ts";
import { decodeUtf8, findInvalidUtf8 } from "./utf8.ts";

/** A multiple of four, so that no unit of UTF-32 is cut. */
const SLICE_SIZE = 262144;
const MOST_CONTINUATION_BYTES = 3;

export function* decodeInSlices(bytes: Uint8Array, given: TextContext, offset: number): Generator<void, string> {
  const bom = findBom(bytes);
  const context = bom ? withBom(given, bom[0]) : given;
  const skipped = bom && !context.isField ? bom[1].length : 0;
  const rest = bytes.subarray(skipped);
  const label = labelOf(context) || context.fallbackCharset;
  const charset = label ? findCharset(label) : "utf-8";
  if (!label || charset === "utf-8") return yield* decodeSeparately(rest, context, offset + skipped);
  // Whether UTF-8 wins over the label is decided for the whole text, and not for each slice.
  const valid = firstCharset(context) === "utf-8" ? yield* decodeIfUtf8(rest) : undefined;
  if (valid !== undefined) return valid;
  if (charset) return yield* decodeAsStream(rest, label, context, offset + skipped);
  return yield* decodeSeparately(rest, { ...context, bomCharset: label }, offset + skipped, false);
}

/** Cuts between characters of UTF-8. */
function* utf8Slices(bytes: Uint8Array): Generator<Uint8Array> {
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + SLICE_SIZE;
    // Move the cut past any continuation bytes, of which a character has at most three.
    for (const last = end + MOST_CONTINUATION_BYTES; end < last && (bytes[end] & 0xc0) === 0x80; ) end++;
    yield bytes.subarray(start, end);
  }
}

/**
 * Decodes each slice by itself, which is right for UTF-8 and for plain ASCII under an unknown label. In the second case
 * an error has the offset of the text's start.
 */
function* decodeSeparately(
  bytes: Uint8Array,
  context: TextContext,
  offset: number,
  isUtf8 = true,
): Generator<void, string> {
  let text = "";
  for (const slice of utf8Slices(bytes)) {
    text += decodeLine(slice, context, isUtf8 ? offset + slice.byteOffset - bytes.byteOffset : offset);
    yield;
  }
  return text;
}

function* decodeIfUtf8(bytes: Uint8Array): Generator<void, string | undefined> {
  let text = "";
  for (const slice of utf8Slices(bytes)) {
    const piece = decodeUtf8(slice);
    if (findInvalidUtf8(slice, piece) >= 0) return undefined;
    text += piece;
    yield;
  }
  return text;
}

/** For charsets other than UTF-8, in which only a streaming decoder knows where a character ends. */
function* decodeAsStream(
  bytes: Uint8Array,
  label: string,
  context: TextContext,
  offset: number,
): Generator<void, string> {
  const charset = findCharset(label);
  let text = "";
  for (const piece of streamedPieces(bytes, charset, false)) {
    if (lacksCharacters(piece, charset)) throw undecodableError(label, context.field, offset);
    text += piece;
    yield;
  }
  if (context.invalid !== "error") return text;
  try {
    for (const _ of streamedPieces(bytes, charset, true)) yield;
  } catch {
    throw invalidTextError(label, context.field, offset);
  }
  return text;
}

function* streamedPieces(bytes: Uint8Array, charset: string, fatal: boolean): Generator<string> {
  const isUtf32 = charset.startsWith("utf-32");
  const decoder = new TextDecoder(isUtf32 ? "utf-16le" : charset, { ignoreBOM: true, fatal });
  for (let at = 0; at < bytes.length; at += SLICE_SIZE) {
    const slice = bytes.subarray(at, at + SLICE_SIZE);
    yield decoder.decode(isUtf32 ? utf32ToUtf16(slice, charset) : slice, { stream: true });
  }
  yield decoder.decode();
}
