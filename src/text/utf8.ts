// UTF-8, with no decision about labels or BOMs. It needs no more of TextDecoder than every runtime has.

import { FOR_BROWSERS } from "../kernels/platform.ts";

/** What a decoder puts in the place of invalid bytes. */
export const REPLACEMENT = "\ufffd";

/** One for whole texts, and one for streaming: in Node, a decoder that has streamed loses its fast path for ASCII. */
const decoders: InstanceType<typeof TextDecoder>[] = [];

/**
 * Invalid bytes become U+FFFD, and a BOM is kept. Node decodes long text that is not all ASCII twice as fast when it
 * streams. Pass `mayStream` only if the last byte is ASCII, so that the decoder holds nothing back.
 */
export function decodeUtf8(bytes: Uint8Array, mayStream = false): string {
  const stream = !FOR_BROWSERS && mayStream && Boolean(globalThis.process?.versions?.node);
  const index = stream ? 1 : 0;
  decoders[index] ??= new TextDecoder("utf-8", { ignoreBOM: true });
  return decoders[index].decode(bytes, stream ? { stream } : undefined);
}

/**
 * The offset of the first invalid byte, or -1. `text` is what `decodeUtf8` made of `bytes`. A fatal TextDecoder would
 * not say where, and its exception costs more than decoding a hundred lines.
 */
export function findInvalidUtf8(bytes: Uint8Array, text: string): number {
  if (!text.includes(REPLACEMENT)) return -1;
  for (let i = 0, at = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    // The sender may have written U+FFFD itself.
    if (unit === 0xfffd && !(bytes[at] === 0xef && bytes[at + 1] === 0xbf && bytes[at + 2] === 0xbd)) return at;
    // A surrogate pair is four bytes of UTF-8, so each half counts as two.
    at += unit < 0x80 ? 1 : unit < 0x800 || (unit & 0xf800) === 0xd800 ? 2 : 3;
  }
  return -1;
}
