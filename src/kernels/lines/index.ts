import { twins } from "../twins.ts";
import { jsLinesKernel } from "./js.ts";
import { wasmLinesKernel } from "./wasm.ts";

export const linesKernel = /* @__PURE__ */ twins(wasmLinesKernel, jsLinesKernel);
