import type { ChunkKernel } from "../chunks-contract.ts";
import { addressOf, type Instance } from "./instance.ts";

export function wasmChunkKernel(instance: Instance): ChunkKernel {
  return {
    window: instance.bytes.subarray(addressOf(instance, "WINDOW")),
    cursor: instance.words.subarray(addressOf(instance, "CHUNK_CURSOR") >> 2),
    join: instance.exports.joinChunks as ChunkKernel["join"],
  };
}
