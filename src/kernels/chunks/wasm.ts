import code from "#wasm/chunks";
import { instantiate } from "../instance.ts";
import type { ChunkKernel } from "./contract.ts";

export function wasmChunkKernel(): ChunkKernel {
  const { exports, bytes, words, addressOf } = instantiate<{ joinChunks: ChunkKernel["join"] }>(code);
  return {
    window: bytes.subarray(addressOf("WINDOW")),
    cursor: words.subarray(addressOf("CHUNK_CURSOR") >> 2),
    join: exports.joinChunks,
  };
}
