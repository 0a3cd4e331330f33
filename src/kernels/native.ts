// Shortcuts through Node's Buffer, whose native methods work on any Uint8Array. Both backends use them.

import { FOR_BROWSERS } from "./platform.ts";

interface NativeMethods {
  indexOf(this: Uint8Array, wanted: number | Uint8Array, from: number): number;
  latin1Write?(this: Uint8Array, text: string, start: number, size: number): number;
  latin1Slice(this: Uint8Array, start: number, end: number): string;
  ucs2Slice(this: Uint8Array, start: number, end: number): string;
}

function findNativeMethods(): NativeMethods | undefined {
  const methods = (globalThis as { Buffer?: { prototype: Partial<NativeMethods> } }).Buffer?.prototype;
  try {
    // A bundler's stand-in for Buffer has no latin1Slice, and its indexOf is slower than our kernels.
    const probe = Uint8Array.of(0xe9);
    const works = methods?.latin1Slice?.call(probe, 0, 1) === "é" && methods.indexOf?.call(probe, 0xe9, 0) === 0;
    return works ? (methods as NativeMethods) : undefined;
  } catch {
    return undefined;
  }
}

const native = FOR_BROWSERS ? undefined : /* @__PURE__ */ findNativeMethods();

export function hasNativeSearch(): boolean {
  return native !== undefined;
}

/** The first index of `byte` from `from` on, or -1. */
export function indexOfByte(bytes: Uint8Array, byte: number, from: number): number {
  return native ? native.indexOf.call(bytes, byte, from) : bytes.indexOf(byte, from);
}

/** Buffer's substring search, which gives -1 for no match. */
export function nativeSearch(): ((bytes: Uint8Array, needle: Uint8Array, from: number) => number) | undefined {
  return native && ((bytes, needle, from) => native.indexOf.call(bytes, needle.length > 1 ? needle : needle[0], from));
}

let asciiDecoder: { decode(bytes: Uint8Array): string } | undefined;

/** The bytes must be ASCII. */
export function decodeAscii(bytes: Uint8Array, start: number, end: number): string {
  if (start === end) return "";
  if (native) return native.latin1Slice.call(bytes, start, end);
  asciiDecoder ??= new TextDecoder();
  return asciiDecoder.decode(bytes.subarray(start, end));
}

const ARGUMENTS_PER_CALL = 4096;

function fromCharCodes(codes: Uint8Array | Uint16Array): string {
  let text = "";
  for (let at = 0; at < codes.length; at += ARGUMENTS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, null, codes.subarray(at, at + ARGUMENTS_PER_CALL));
  }
  return text;
}

/** One character a byte. TextDecoder cannot do this: its "latin1" is windows-1252. */
export function decodeLatin1(bytes: Uint8Array, start = 0, end = bytes.length): string {
  return native ? native.latin1Slice.call(bytes, start, end) : fromCharCodes(bytes.subarray(start, end));
}

/** For little-endian UTF-16 at an even offset in a Wasm module's memory. */
export function decodeUtf16(memory: Uint8Array, start: number, end: number): string {
  if (start === end) return "";
  if (native) return native.ucs2Slice.call(memory, start, end);
  return fromCharCodes(new Uint16Array(memory.buffer, start, (end - start) / 2));
}

/** Skips zeroing, so the array may hold old memory. Overwrite all of it before handing any of it out. */
export function allocateUnfilled(size: number): Uint8Array<ArrayBuffer> {
  if (!native) return new Uint8Array(size);
  const { buffer, byteOffset } = globalThis.Buffer.allocUnsafeSlow(size);
  return new Uint8Array(buffer, byteOffset, size);
}

/** For shorter text the native call costs more than the loop. */
const SHORTEST_NATIVE_WRITE = 65;

/** Fills `bytes` with `text`, which must hold one character for each byte. */
export function writeLatin1(bytes: Uint8Array, text: string): void {
  if (native?.latin1Write && text.length >= SHORTEST_NATIVE_WRITE) native.latin1Write.call(bytes, text, 0, text.length);
  else for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
}
