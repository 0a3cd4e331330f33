// Instantiates one family's Wasm module. Its memory never grows, so views of it stay valid.

import { instantiateSync } from "#loader";

const TILDE = 126;

export interface Instance<Functions> {
  readonly exports: Functions;
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly words: Int32Array<ArrayBuffer>;
  /** The address of a static buffer that the module exports. */
  addressOf(name: string): number;
}

/**
 * Undoes `encodeModule` in build/kernels.js. A character from `#` to `x` stands for 0 to 85, and each `~` before it
 * adds 86. The byte is that sum less 8, modulo 256.
 */
function decodeModule(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  let size = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === TILDE) bytes[size] += 86;
    else bytes[size++] += code - 35 - 8;
  }
  return bytes.subarray(0, size);
}

/**
 * `code` is what `#wasm/FAMILY` exports: the module as text, or compiled already on Workers, which may not compile.
 * Throws where Wasm is missing, is forbidden by a CSP, has no SIMD, or cannot reserve its memory.
 */
export function instantiate<Functions>(code: string | WebAssembly.Module): Instance<Functions> {
  const { exports } = instantiateSync(typeof code === "string" ? decodeModule(code) : code).instance;
  const { buffer } = exports.memory as WebAssembly.Memory;
  return {
    exports: exports as Functions,
    bytes: new Uint8Array(buffer),
    words: new Int32Array(buffer),
    addressOf: (name) => (exports[name] as WebAssembly.Global).value,
  };
}
