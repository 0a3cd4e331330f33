export { CR, hexValue, LF, SPACE, TAB } from "../kernels/ascii.ts";

/** What the library hands out: a plain Uint8Array, never a Buffer, never shared or Wasm memory. */
export type Bytes = Uint8Array<ArrayBuffer>;

export const NO_BYTES: Bytes = /* @__PURE__ */ new Uint8Array(0);

/** True for a SharedArrayBuffer too, and for a buffer from another realm. */
export function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return (value as ArrayBuffer | null | undefined)?.[Symbol.toStringTag]?.endsWith("ArrayBuffer") === true;
}

/** Views a caller's chunk as `Bytes`. Only shared memory is copied. */
export function asBytes(chunk: unknown): Bytes {
  if (!ArrayBuffer.isView(chunk)) {
    // In some releases of Node, a file handle's web stream gives bare ArrayBuffers.
    if (isArrayBuffer(chunk)) return asBytes(new Uint8Array(chunk));
    const hint = typeof chunk === "string" ? " (was setEncoding called on the stream?)" : "";
    throw new TypeError(`expected bytes in a Uint8Array, not ${chunk === null ? "null" : typeof chunk}${hint}`);
  }
  const { buffer } = chunk;
  const isPlain = chunk.constructor === Uint8Array;
  // This runs for every chunk, and `length` is the one of these getters that V8 inlines.
  const size = chunk instanceof Uint8Array ? chunk.length : chunk.byteLength;
  if (size === 0 && chunk instanceof Uint8Array) checkAttached(chunk);
  const bytes = (isPlain ? chunk : new Uint8Array(buffer, chunk.byteOffset, size)) as Bytes;
  return buffer.constructor !== ArrayBuffer && buffer[Symbol.toStringTag] !== "ArrayBuffer" ? bytes.slice() : bytes;
}

/** Whether the array's buffer has been transferred, as to a worker. The array then looks empty. */
export function isDetached(bytes: Uint8Array): boolean {
  try {
    if (bytes.length === 0) bytes.at(0);
    return false;
  } catch {
    return true;
  }
}

export function transferredError(): TypeError {
  return new TypeError("unread bytes were transferred along with an earlier read; transfer a copy, made with slice()");
}

/** Call this before using bytes that share a buffer with some that were handed out. */
export function checkAttached(bytes: Uint8Array): void {
  if (isDetached(bytes)) throw transferredError();
}

/** `subarray`, without the new object when the range is everything. */
export function range(bytes: Bytes, start: number, end: number): Bytes {
  return start === 0 && end === bytes.length ? bytes : bytes.subarray(start, end);
}
