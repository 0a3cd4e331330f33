import code from "#wasm/inflate";
import { instantiate } from "../instance.ts";
import { type InflateKernel, STATE_WORDS } from "./contract.ts";

type Exports = Pick<InflateKernel, "inflate" | "loadCodes" | "crc32" | "adler32">;

export function wasmInflateKernel(): InflateKernel {
  const { exports, bytes, addressOf } = instantiate<Exports>(code);
  const { inflate, loadCodes, crc32, adler32 } = exports;
  const state = new Int32Array(bytes.buffer, addressOf("INFLATE_STATE"), STATE_WORDS);
  const input = addressOf("INFLATE_INPUT");
  return { bytes, state, input, output: addressOf("INFLATE_OUTPUT"), inflate, loadCodes, crc32, adler32 };
}
