import { twins } from "../twins.ts";
import { jsInflateKernel } from "./js.ts";
import { wasmInflateKernel } from "./wasm.ts";

export const inflateKernel = /* @__PURE__ */ twins(wasmInflateKernel, jsInflateKernel);
