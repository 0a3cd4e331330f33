import { linesKernel } from "./lines/index.ts";
import { backend, chooseJs, isJsChosen } from "./twins.ts";

/** `"wasm"`, unless JS was chosen or this runtime has refused one of the Wasm modules. */
export function getBackend(): "wasm" | "js" {
  // Only instantiating a module shows that Wasm works: under a CSP, `validate` still says true. This is the smallest.
  linesKernel();
  return isJsChosen() || backend.failure ? "js" : "wasm";
}

/** Sets the backend for stages made afterwards. `"wasm"` throws if it cannot be had. */
export function setBackend(choice: "auto" | "wasm" | "js"): void {
  if (choice !== "auto" && choice !== "wasm" && choice !== "js") {
    throw new TypeError(`the backend must be "auto", "wasm" or "js", not ${String(choice)}`);
  }
  chooseJs(choice === "js");
  if (choice === "wasm" && getBackend() === "js") {
    throw new Error(`WebAssembly with SIMD is unavailable here: ${backend.failure?.cause}`, backend.failure);
  }
}
