// A page almost never parses an encoded request or part, so its bundle leaves out the Wasm for those.

import { jsBase64Kernel } from "./base64/js.ts";
import { jsInflateKernel } from "./inflate/js.ts";
import { once } from "./twins.ts";

export const partBase64Kernel = /* @__PURE__ */ once(jsBase64Kernel);
export const partInflateKernel = /* @__PURE__ */ once(jsInflateKernel);
