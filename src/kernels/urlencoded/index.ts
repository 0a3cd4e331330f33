import { twins } from "../twins.ts";
import { jsUrlencodedKernel } from "./js.ts";
import { wasmUrlencodedKernel } from "./wasm.ts";

export const urlencodedKernel = /* @__PURE__ */ twins(wasmUrlencodedKernel, jsUrlencodedKernel);
