// Kernels that every multipart parser must include, but that a browser almost never runs: inflate and base64 for an
// encoded request or part, and lines for `readLine`. A bundle for browsers has only their JS twins, which saves a
// seventh of its size.

import { base64Kernel } from "./base64/index.ts";
import { jsBase64Kernel } from "./base64/js.ts";
import { inflateKernel } from "./inflate/index.ts";
import { jsInflateKernel } from "./inflate/js.ts";
import { linesKernel } from "./lines/index.ts";
import { jsLinesKernel } from "./lines/js.ts";
import { FOR_BROWSERS } from "./platform.ts";
import { once } from "./twins.ts";

export const partBase64Kernel = FOR_BROWSERS ? /* @__PURE__ */ once(jsBase64Kernel) : base64Kernel;
export const partInflateKernel = FOR_BROWSERS ? /* @__PURE__ */ once(jsInflateKernel) : inflateKernel;
export const readLineKernel = FOR_BROWSERS ? /* @__PURE__ */ once(jsLinesKernel) : linesKernel;
