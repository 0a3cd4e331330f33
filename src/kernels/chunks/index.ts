import { twins } from "../twins.ts";
import { jsChunkKernel } from "./js.ts";
import { wasmChunkKernel } from "./wasm.ts";

export const chunkKernel = /* @__PURE__ */ twins(wasmChunkKernel, jsChunkKernel);
