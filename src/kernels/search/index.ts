import { twins } from "../twins.ts";
import { jsSearchKernel } from "./js.ts";
import { wasmSearchKernel } from "./wasm.ts";

export const searchKernel = /* @__PURE__ */ twins(wasmSearchKernel, jsSearchKernel);
