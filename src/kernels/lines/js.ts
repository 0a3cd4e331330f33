// The twin of assembly/lines.

import { LF } from "../ascii.ts";
import { indexOfByte } from "../native.ts";
import type { LinesKernel } from "./contract.ts";

export function jsLinesKernel(): LinesKernel {
  return {
    findLineEnds(whole, size, ends) {
      const bytes = whole.subarray(0, size);
      let count = 0;
      for (let at = indexOfByte(bytes, LF, 0); at >= 0 && count < ends.length; at = indexOfByte(bytes, LF, at + 1)) {
        ends[count++] = at + 1;
      }
      // In JS, checking that the lines are ASCII would cost more than it saves.
      return ~count;
    },
  };
}
