import code from "#wasm/base64";
import { instantiate } from "../instance.ts";
import type { Base64Kernel } from "./contract.ts";

interface Exports {
  decode(size: number, bits: number, count: number): number;
}

export function wasmBase64Kernel(): Base64Kernel {
  const { exports, bytes, words, addressOf } = instantiate<Exports>(code);
  const outputAt = addressOf("OUTPUT");
  const stateWord = addressOf("STATE") >> 2;
  return (input, state) => {
    bytes.set(input, outputAt + 16);
    const size = exports.decode(input.length, state.bits, state.count);
    state.used = words[stateWord];
    state.bits = words[stateWord + 1];
    state.count = words[stateWord + 2];
    return bytes.subarray(outputAt, outputAt + size);
  };
}
