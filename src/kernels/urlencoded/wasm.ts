import code from "#wasm/urlencoded";
import { instantiate } from "../instance.ts";
import type { UrlencodedKernel } from "./contract.ts";

export function wasmUrlencodedKernel(): UrlencodedKernel {
  const { exports, bytes: memory, words, addressOf } = instantiate<{ unescapePairs(size: number): number }>(code);
  const { unescapePairs } = exports;
  const windowAt = addressOf("WINDOW");
  return {
    output: memory.subarray(addressOf("OUTPUT")),
    results: words.subarray(addressOf("RESULTS") >> 2),
    unescape(bytes, start, end) {
      memory.set(end - start === bytes.length ? bytes : bytes.subarray(start, end), windowAt);
      return unescapePairs(end - start);
    },
  };
}
