import { ByteReader } from "bodywire";
import { expect, it } from "vitest";
import { everySplit, loadCases, onBothBackends } from "../support/index.js";
import { LINE_READS } from "./support.js";

onBothBackends("text cases", () => {
  it.each(loadCases("texts"))("$name", async ({ call, options, input, output, error, orError }) => {
    const reads = call === "lines" ? Object.values(LINE_READS) : [(pieces) => new ByteReader(pieces)[call](options)];
    const right = [error ? { code: error } : { output }, ...(orError ? [{ code: orError }] : [])];
    for (const read of reads) {
      for (const pieces of everySplit(input)) {
        const outcome = await read(pieces, options).then(
          (output) => ({ output }),
          ({ code }) => ({ code }),
        );
        expect(right).toContainEqual(outcome);
      }
    }
  });
});
