// The twin of assembly/lines.

import { CR, LF } from "../ascii.ts";
import { indexOfByte } from "../native.ts";
import type { LinesKernel } from "./contract.ts";

export function jsLinesKernel(): LinesKernel {
  return {
    findLineEnds(whole, size, ends, withLoneCr) {
      const bytes = whole.subarray(0, size);
      let count = 0;
      // The next of each, or -1 if there is no more.
      let lf = indexOfByte(bytes, LF, 0);
      let cr = withLoneCr ? indexOfByte(bytes, CR, 0) : -1;
      while ((lf >= 0 || cr >= 0) && count < ends.length) {
        const end = (cr >= 0 && (lf < 0 || cr < lf - 1) ? cr : lf) + 1;
        ends[count++] = end;
        if (lf === end - 1) lf = indexOfByte(bytes, LF, end);
        if (cr >= 0 && cr < end) cr = indexOfByte(bytes, CR, end);
      }
      // In JS, checking that the lines are ASCII would cost more than it saves.
      return ~count;
    },
  };
}
