import { twins } from "../twins.ts";
import { jsHeadKernel } from "./js.ts";
import { wasmHeadKernel } from "./wasm.ts";

export const headKernel = /* @__PURE__ */ twins(wasmHeadKernel, jsHeadKernel);
