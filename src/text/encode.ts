import type { Bytes } from "../base/bytes.ts";
import { writeLatin1 } from "../kernels/native.ts";

let utf8Encoder: { encode(text: string): Bytes } | undefined;

export function encodeUtf8(text: string): Bytes {
  utf8Encoder ??= new TextEncoder();
  return utf8Encoder.encode(text);
}

/** `text` must hold one character a byte. */
export function encodeLatin1(text: string): Bytes {
  const bytes = new Uint8Array(text.length);
  writeLatin1(bytes, text);
  return bytes;
}
