import { parseForm } from "bodywire";
import fc from "fast-check";
import { expect, it } from "vitest";
import { inPieces, onBothBackends, toBytes } from "../support/index.js";
import { outcomeOf, URLENCODED } from "./support.js";
import { bothUrlencodedPaths, URLENCODED_PIECES } from "./urlencoded-paths.js";

const limit = (max) => fc.option(fc.nat(max), { nil: undefined, freq: 2 });

onBothBackends("urlencoded", () => {
  it("gives on its fast paths what it gives byte by byte, limits and errors included", () => {
    const body = fc.array(fc.constantFrom(...URLENCODED_PIECES), { maxLength: 60, size: "max" });
    const limits = fc.record({
      maxFieldSize: limit(60),
      maxHeaderSize: limit(60),
      maxParts: limit(12),
      maxTotalSize: limit(400),
    });
    const text = fc.constantFrom(
      { invalid: "replace" },
      { invalid: "error" },
      { fallbackCharset: "windows-1252" },
      { requestLabel: "koi8-r" },
    );
    const seen = new Set();
    const property = fc.property(body, limits, text, fc.integer({ min: 1, max: 300 }), (pieces, limits, text, size) => {
      const [fast, general] = bothUrlencodedPaths(inPieces(toBytes(pieces.join("")), size), limits, text);
      expect(fast).toEqual(general);
      seen.add(general.error?.limit ?? general.error?.code);
    });
    fc.assert(property, { seed: 11, numRuns: 3000 });
    expect(seen).toEqual(
      new Set([undefined, "malformed", "maxFieldSize", "maxHeaderSize", "maxParts", "maxTotalSize"]),
    );
  });

  it("unescapes every pair of bytes after a percent sign as URLSearchParams does", async () => {
    const characters = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));
    const body = characters.flatMap((first) => characters.map((second) => `k=%${first}${second}.`)).join("&");
    const form = await parseForm(body, { contentType: URLENCODED, maxParts: Infinity, invalid: "replace" });
    expect(JSON.stringify([...form])).toBe(JSON.stringify([...new URLSearchParams(body)]));
  });

  it.each([0, 1, 2, 3, 4, 5, 6, 7, 8])("reads text that crosses the kernel's window, shifted by %i", async (shift) => {
    const entries = [
      ["n".repeat(shift), "海 & 🌊=".repeat(9000)],
      ...Array.from({ length: 5000 }, (_, i) => [`é${i}`, `🌊${i}`]),
    ];
    const form = await parseForm(String(new URLSearchParams(entries)), { contentType: URLENCODED });
    expect(JSON.stringify([...form])).toBe(JSON.stringify(entries));
  });

  it("reads a window that is nothing but separators", async () => {
    expect(await outcomeOf(`${"&".repeat(140000)}a`, { contentType: URLENCODED })).toEqual({ entries: [["a", ""]] });
  });
});
