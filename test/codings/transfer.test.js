import { expect, it } from "vitest";
import { check, fuzz } from "../fuzz/engine.js";
import * as target from "../fuzz/targets/transfer.js";

const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

it("the fast paths give what the rules give, on generated and mutated input", async () => {
  const { ok, malformed, truncated } = await fuzz("transfer", 1000, (seed) => seed < 1300);
  expect([ok > 100, malformed > 10, truncated > 2]).toEqual([true, true, true]);
});

it("base64 treats every byte by the rules, in every lane of a vector", async () => {
  const accepted = new Set();
  for (let byte = 0; byte < 256; byte++) {
    for (const at of [byte % 16, 16 + ((byte >> 4) % 16), 34]) {
      const input = LETTERS.slice(0, at) + String.fromCharCode(byte) + LETTERS.slice(at + 1);
      if ((await check(target, { input, options: { encoding: "base64" } }, byte)) === "ok") accepted.add(byte);
    }
  }
  expect(Buffer.from([...accepted]).toString()).toBe([..."\t\n\r =-_", ...LETTERS].sort().join(""));
});

it.each([65533, 65534, 65535, 65536, 65537])("base64 with padding or a fault at byte %i", async (size) => {
  const start = LETTERS.repeat(1100).slice(0, size);
  const outcomeWith = (end) => check(target, { input: start + end, options: { encoding: "base64" } }, size);
  expect(await outcomeWith("=QUJD")).toBe(size % 4 === 1 ? "malformed" : "ok");
  expect(await outcomeWith("?QUJD")).toBe("malformed");
});
