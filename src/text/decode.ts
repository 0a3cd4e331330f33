// Bytes to text and back. Decoders never drop a BOM: whether one counts is the caller's decision.

import type { Bytes } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { findBom } from "./bom.ts";

export interface Decoder {
  /** The charset's canonical name. */
  readonly encoding: string;
  decode(bytes?: Uint8Array, options?: { stream: boolean }): string;
}

let utf8Decoder: Decoder | undefined;
let strictUtf8Decoder: Decoder | undefined;
let utf8Encoder: { encode(text: string): Bytes } | undefined;

/** `charset` is a WHATWG label. */
export function createDecoder(charset: string, fatal = false): Decoder {
  try {
    return new TextDecoder(charset, { ignoreBOM: true, fatal });
  } catch (cause) {
    throw new BodyError("unsupported", `the charset ${quote(charset)} is unknown`, { cause });
  }
}

/** Invalid bytes become U+FFFD. Without a charset, the bytes are UTF-8. */
export function decodeText(bytes: Uint8Array, charset?: string): string {
  if (charset === undefined || /^utf-?8$/i.test(charset)) {
    utf8Decoder ??= createDecoder("utf-8");
    return utf8Decoder.decode(bytes);
  }
  // The label "UTF-16" leaves the byte order to the BOM. TextDecoder assumes little-endian, but Java writes big-endian.
  const isBigEndian = /^utf-16$/i.test(charset) && findBom(bytes)?.charset === "utf-16be";
  return decodeWhole(createDecoder(isBigEndian ? "utf-16be" : charset), bytes);
}

/** Undefined if the bytes are invalid or the charset is unknown. */
export function decodeStrictly(bytes: Uint8Array, charset?: string): string | undefined {
  try {
    if (charset !== undefined) return decodeWhole(createDecoder(charset, true), bytes);
    strictUtf8Decoder ??= createDecoder("utf-8", true);
    return strictUtf8Decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

function decodeWhole(decoder: Decoder, bytes: Uint8Array): string {
  // Without `stream`, some Node releases decode windows-1252 as Latin-1 and lose the euro sign.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

export function encodeUtf8(text: string): Bytes {
  utf8Encoder ??= new TextEncoder();
  return utf8Encoder.encode(text);
}

export function withoutBom(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** `text` must hold one character a byte. */
export function encodeLatin1(text: string): Bytes {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}
