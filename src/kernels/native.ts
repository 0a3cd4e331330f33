// Shortcuts through Node's Buffer, whose native methods work on any Uint8Array. Both backends use them.

interface NativeMethods {
  indexOf(this: Uint8Array, wanted: number | Uint8Array, from: number): number;
  latin1Slice(this: Uint8Array, start: number, end: number): string;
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

const native = /* @__PURE__ */ findNativeMethods();

/** A shorter skip does not repay the cost of the native call and of a new subarray. */
const SHORTEST_SKIP = 1024;
/** Where the needle's first byte is common, as in binary files, only one call in this many looks for it. */
const CALLS_PER_RETRY = 16;
let skippingNeedle: Uint8Array | undefined;
let shortSkips = 0;

/**
 * A position from `from` on, before which the needle's first byte does not occur. The CPU's widest memchr outruns
 * even a copy into Wasm, so a search skips what it can with this. Without Buffer it skips nothing.
 */
export function skipToFirstByte(bytes: Uint8Array, from: number, needle: Uint8Array): number {
  if (!native || bytes.length - from < SHORTEST_SKIP) return from;
  if (needle !== skippingNeedle) {
    skippingNeedle = needle;
    shortSkips = 0;
  }
  const looks = shortSkips < 2 || shortSkips % CALLS_PER_RETRY === 0;
  const at = looks ? native.indexOf.call(bytes, needle[0], from) : from;
  if (at >= 0 && at - from < SHORTEST_SKIP) {
    shortSkips++;
    return from;
  }
  shortSkips = 0;
  return at < 0 ? bytes.length : at;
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

/** One character a byte. TextDecoder cannot do this: its "latin1" is windows-1252. */
export function decodeLatin1(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (native) return native.latin1Slice.call(bytes, start, end);
  let text = "";
  for (let at = start; at < end; at += ARGUMENTS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, Math.min(at + ARGUMENTS_PER_CALL, end)));
  }
  return text;
}

/** Skips zeroing, so the array may hold old memory. Overwrite all of it before handing any of it out. */
export function allocateUnfilled(size: number): Uint8Array<ArrayBuffer> {
  if (!native) return new Uint8Array(size);
  const { buffer, byteOffset } = globalThis.Buffer.allocUnsafeSlow(size);
  return new Uint8Array(buffer, byteOffset, size);
}
