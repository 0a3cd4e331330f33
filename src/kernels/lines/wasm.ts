import code from "#wasm/lines";
import { instantiate } from "../instance.ts";
import type { LinesKernel } from "./contract.ts";

interface Exports {
  findLineEnds(size: number, most: number, withLoneCr: number): number;
}

export function wasmLinesKernel(): LinesKernel {
  const { exports, bytes: memory, words, addressOf } = instantiate<Exports>(code);
  const { findLineEnds } = exports;
  const windowAt = addressOf("WINDOW");
  const endsWord = addressOf("LINE_ENDS") >> 2;
  return {
    findLineEnds(bytes, size, ends, withLoneCr) {
      memory.set(size === bytes.length ? bytes : bytes.subarray(0, size), windowAt);
      const result = findLineEnds(size, ends.length, withLoneCr ? 1 : 0);
      ends.set(words.subarray(endsWord, endsWord + (result < 0 ? ~result : result)));
      return result;
    },
  };
}
