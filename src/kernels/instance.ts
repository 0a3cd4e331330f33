// Instantiates one family's Wasm module. Its memory never grows, so views of it stay valid.

import { instantiateSync } from "#loader";

export interface Instance<Functions> {
  readonly exports: Functions;
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly words: Int32Array<ArrayBuffer>;
  /** The address of a static buffer that the module exports. */
  addressOf(name: string): number;
}

/** The text must be lower-case hex. */
function decodeHex(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = Number.parseInt(text.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

/**
 * `code` is what `#wasm/FAMILY` exports: the module as hex, or compiled already on Workers, which may not compile.
 * Throws where Wasm is missing, is forbidden by a CSP, has no SIMD, or cannot reserve its memory.
 */
export function instantiate<Functions>(code: string | WebAssembly.Module): Instance<Functions> {
  const { exports } = instantiateSync(typeof code === "string" ? decodeHex(code) : code).instance;
  const { buffer } = exports.memory as WebAssembly.Memory;
  return {
    exports: exports as Functions,
    bytes: new Uint8Array(buffer),
    words: new Int32Array(buffer),
    addressOf: (name) => (exports[name] as WebAssembly.Global).value,
  };
}
