import { CR, LF, SPACE, TAB } from "../ascii.ts";
import { type Base64Kernel, LARGEST_INPUT } from "./contract.ts";

const EQUALS = 61;

/** A character's value, or -1. 62 is `+` or `-`, and 63 is `/` or `_`. */
function base64Value(byte: number): number {
  if (byte >= 97) return byte <= 122 ? byte - 71 : -1;
  if (byte >= 65 && byte <= 90) return byte - 65;
  if (byte >= 48 && byte <= 57) return byte + 4;
  if (byte === 43 || byte === 45) return 62;
  return byte === 47 || byte === 95 ? 63 : -1;
}

export function jsBase64Kernel(): Base64Kernel {
  const values = new Int8Array(256).map((_, byte) => base64Value(byte));
  const output = new Uint8Array(LARGEST_INPUT);
  const view = new DataView(output.buffer);
  return (input, state) => {
    let { bits, count } = state;
    let at = 0;
    let out = 0;
    for (; at < input.length; at++) {
      // Whole groups of four. The last byte is left to the code below.
      for (; count === 0 && at + 4 < input.length; at += 4, out += 3) {
        const group =
          (values[input[at]] << 18) |
          (values[input[at + 1]] << 12) |
          (values[input[at + 2]] << 6) |
          values[input[at + 3]];
        if (group < 0) break;
        view.setInt32(out, group << 8);
      }
      const byte = input[at];
      if (values[byte] >= 0) {
        bits = (bits << 6) | values[byte];
        if (count > 0) output[out++] = bits >> (count - 2);
        count = (count + 6) & 7;
      } else if (byte === EQUALS && count !== 6) count = 0;
      else if (byte !== CR && byte !== LF && byte !== SPACE && byte !== TAB) break;
    }
    state.used = at;
    state.bits = bits;
    state.count = count;
    return output.subarray(0, out);
  };
}
