import { expect, it } from "vitest";
import { fuzz, TARGETS } from "./engine.js";

it.each(TARGETS)("a short fuzzing pass over %s finds no fault", async (name) => {
  const { REFUSAL = "truncated" } = await import(`./targets/${name}.js`);
  const counts = await fuzz(name, 0, (seed) => seed < 600);
  // Both kinds of input must be reached, or the pass shows nothing.
  expect(counts.ok).toBeGreaterThan(100);
  expect(counts[REFUSAL]).toBeGreaterThan(10);
});
