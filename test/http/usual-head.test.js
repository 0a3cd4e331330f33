import { expect, it } from "vitest";
import { check } from "../fuzz/engine.js";
import { Random } from "../fuzz/random.js";
import * as heads from "../fuzz/targets/heads.js";
import { head } from "./support.js";

const SAMPLES = [
  [true, head("POST /a?b HTTP/1.1", "Host: a.test", "X-Longer-Than-One-Vector:  and a value that is too", "E:")],
  [false, head("HTTP/1.0 404 Not Found", "Transfer-Encoding:b")],
];

it("gives what the general parser gives, for generated and mutated heads", () => {
  let taken = 0;
  for (let seed = 0; seed < 4000; seed++) taken += heads.judge(heads.generate(new Random(seed)));
  // Both outcomes must be common, or the comparison shows nothing.
  expect(taken).toBeGreaterThan(1500);
  expect(taken).toBeLessThan(3000);
});

it("reads the same messages and errors from whole heads as from split ones", async () => {
  const codes = new Set();
  for (let seed = 0; seed < 400; seed++) codes.add(await check(heads, heads.generate(new Random(seed)), seed));
  expect([...codes].sort()).toEqual(["limit", "malformed", "ok", "truncated"]);
});

it.each(SAMPLES)("agrees with the general parser on every byte in every place (%#)", (isRequest, input) => {
  let taken = 0;
  for (let at = 0; at < input.length; at++) {
    for (let byte = 0; byte < 256; byte++) {
      const changed = input.slice(0, at) + String.fromCharCode(byte) + input.slice(at + 1);
      taken += heads.judge({ input: changed, options: { isRequest } });
    }
  }
  expect(taken).toBeGreaterThan(input.length * 50);
});

it.each(SAMPLES)(
  "declines a head that is cut or over the limit, whatever an earlier scan left (%#)",
  (isRequest, input) => {
    for (let size = 0; size < input.length; size++) {
      expect(heads.judge({ input, options: { isRequest, maxHeaderSize: input.length } })).toBe(true);
      expect(heads.judge({ input: input.slice(0, size), options: { isRequest } })).toBe(false);
      expect(heads.judge({ input, options: { isRequest, maxHeaderSize: size } })).toBe(false);
    }
  },
);

it.each([
  [1024, true],
  [1025, true],
  [4097, true],
  [16384, true],
  [16385, false],
])("takes a head of %i bytes: %s", (size, isTaken) => {
  const input = `${head("GET / HTTP/1.1", "A: ".padEnd(size - 20, "a"))}rest`;
  expect(heads.judge({ input, options: { isRequest: true } })).toBe(isTaken);
});
