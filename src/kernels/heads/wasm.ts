import code from "#wasm/heads";
import { instantiate } from "../instance.ts";
import type { HeadKernel } from "./contract.ts";

interface Exports {
  scanHead(size: number, isRequest: number): number;
}

/** Most heads end within this many bytes. What follows one is a body or the next message, and need not be copied. */
const FIRST_COPY_SIZE = 2048;

export function wasmHeadKernel(): HeadKernel {
  const { exports, bytes: memory, words, addressOf } = instantiate<Exports>(code);
  const { scanHead } = exports;
  const windowAt = addressOf("WINDOW");

  function scan(bytes: Uint8Array, size: number, isRequest: boolean): number {
    memory.set(size === bytes.length ? bytes : bytes.subarray(0, size), windowAt);
    return scanHead(size, isRequest ? 1 : 0);
  }

  return {
    offsets: words.subarray(addressOf("HEAD_OFFSETS") >> 2),
    scanHead(bytes, size, isRequest) {
      const count = scan(bytes, Math.min(size, FIRST_COPY_SIZE), isRequest);
      return count < 0 && size > FIRST_COPY_SIZE ? scan(bytes, size, isRequest) : count;
    },
  };
}
