import code from "#wasm/heads";
import { instantiate } from "../instance.ts";
import { type HeadKernel, KNOWN_NAMES } from "./contract.ts";

interface Exports {
  scanHead(size: number, isRequest: number): number;
}

/** Most heads end within this many bytes. What follows one is a body or the next message, and need not be copied. */
const FIRST_COPY_SIZE = 1024;
const NAME_SLOT_SIZE = 32;

export function wasmHeadKernel(): HeadKernel {
  const { exports, bytes: memory, words, addressOf } = instantiate<Exports>(code);
  const { scanHead } = exports;
  const windowAt = addressOf("WINDOW");
  KNOWN_NAMES.forEach((name, number) => {
    const slot = addressOf("KNOWN_NAMES") + name.length * NAME_SLOT_SIZE;
    for (let i = 0; i < name.length; i++) memory[slot + i] = name.charCodeAt(i);
    memory[slot + NAME_SLOT_SIZE - 1] = number;
  });

  return {
    offsets: words.subarray(addressOf("HEAD_OFFSETS") >> 2),
    scanHead(bytes, size, isRequest) {
      for (let most = FIRST_COPY_SIZE; ; most *= 4) {
        const copied = Math.min(size, most);
        memory.set(copied === bytes.length ? bytes : bytes.subarray(0, copied), windowAt);
        const count = scanHead(copied, isRequest ? 1 : 0);
        if (count >= 0 || copied === size) return count;
      }
    },
  };
}
