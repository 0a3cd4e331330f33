import { twins } from "./backend.ts";
import type { ChunkKernel } from "./chunks-contract.ts";
import { jsChunkKernel } from "./js/chunks.ts";
import { wasmChunkKernel } from "./wasm/chunks.ts";

export const chunkKernel: () => ChunkKernel = /* @__PURE__ */ twins(wasmChunkKernel, jsChunkKernel);
