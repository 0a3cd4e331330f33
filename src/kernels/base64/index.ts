import { twins } from "../twins.ts";
import { jsBase64Kernel } from "./js.ts";
import { wasmBase64Kernel } from "./wasm.ts";

export const base64Kernel = /* @__PURE__ */ twins(wasmBase64Kernel, jsBase64Kernel);
