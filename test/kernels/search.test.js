// @slow: it puts needles at every position.

import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as Scan from "../../build/lib/kernels/search/contract.js";
import { jsSearchKernel, makePortableSearch } from "../../build/lib/kernels/search/js.js";
import { skipAhead } from "../../build/lib/kernels/search/skip-ahead.js";
import { wasmSearchKernel } from "../../build/lib/kernels/search/wasm.js";
import { Templates } from "../../build/lib/multipart/read/templates.js";
import { seededBytes, toBytes } from "../support/index.js";

const WINDOW = 65536;
const kernels = {
  wasm: wasmSearchKernel(),
  js: jsSearchKernel(),
  portable: jsSearchKernel(makePortableSearch()),
};
const needleOf = (size) => toBytes(`\r\n--${"kQ7seam".repeat(60)}`.slice(0, size));

function naiveFind(bytes, needle) {
  const found = [];
  for (let at = 0; at + needle.length <= bytes.length; at++) {
    if (!needle.every((byte, i) => bytes[at + i] === byte)) continue;
    found.push(at);
    at += needle.length - 1;
  }
  return found;
}

describe.each(Object.entries(kernels))("the %s search", (_, kernel) => {
  const find = (bytes, needle, start = 0, end = bytes.length, most = 16384) => [
    ...kernel.found.subarray(0, kernel.find(bytes, start, end, needle, most)),
  ];

  it.each([1, 2, 3, 15, 16, 17, 42, 64, 65, 260])("finds %i bytes at every position near both ends", (size) => {
    const needle = needleOf(size);
    const bytes = new Uint8Array(WINDOW + 1);
    for (let step = 0; step < 140; step++) {
      for (const at of [step, WINDOW - size - step]) {
        bytes.fill(46).set(needle, at);
        expect(find(bytes, needle, 0, WINDOW)).toEqual([at]);
        // The call before has left the whole needle in the kernel's memory.
        expect(find(bytes, needle, 0, at + size - 1)).toEqual([]);
        expect(find(bytes, needle, 0, at + size)).toEqual([at]);
        expect(find(bytes, needle, at + 1)).toEqual([]);
      }
    }
  });

  it.each([19, 20, 42, 80, 81, 260])("finds %i bytes anywhere in noise, taking turns with another needle", (size) => {
    const [needle, other] = [needleOf(size), needleOf(size).reverse()];
    const noise = seededBytes(4000, size);
    noise.set(needle.subarray(1, 15), 1500);
    for (let at = 0; at + size <= noise.length; at++) {
      const bytes = noise.slice();
      const wanted = at % 3 ? needle : other;
      bytes.set(wanted, at);
      expect(find(bytes, wanted)).toEqual([at]);
    }
  });

  it("agrees with a naive search where near-matches abound", () => {
    const letters = (maxLength) => fc.array(fc.constantFrom(97, 97, 97, 200), { minLength: 1, maxLength, size: "max" });
    fc.assert(
      fc.property(letters(600), letters(20), fc.integer({ min: 1, max: 50 }), (text, word, most) => {
        const [bytes, needle] = [Uint8Array.from(text), Uint8Array.from(word)];
        expect(find(bytes, needle, 0, bytes.length, most)).toEqual(naiveFind(bytes, needle).slice(0, most));
      }),
      { seed: 5, numRuns: 1000 },
    );
  });
});

it("every kernel marks the same parts", () => {
  const head = '\r\n--b\r\nContent-Disposition: form-data; name="';
  const known = new Templates();
  for (const rest of ['a"\r\n\r\n', 'a"; filename=b\r\n\r\n']) known.learn(head.slice(7) + rest, { filename: null });
  const tokens = ['"; filename=', "\r\n\r\n", "\r\n--b", "\n--b", "-", " ", "%", "\\", "\xe9", "v", "long".repeat(32)];
  const piece = fc.constantFrom(head, `${head}n`, '"\r\n\r\n', 'n"\r\n\r\n', ...tokens);
  const scanWith = (kernel, bytes, atHead, settings) => {
    const scan = { ...settings, templates: known.list, marks: new Int32Array(Scan.MOST_MARKS * Scan.MARK_SIZE) };
    kernel.scanParts(bytes, 7, bytes.length, toBytes("\n--b"), atHead, scan);
    const marks = [];
    for (let at = 0; at < scan.length; at += Scan.MARK_SIZE) {
      marks.push([...scan.marks.subarray(at, at + (scan.marks[at + Scan.KIND] < 0 ? 2 : Scan.MARK_SIZE))]);
    }
    return { marks, text: scan.asciiText, searched: scan.searched };
  };
  const settings = fc.record({ withValues: fc.boolean(), withLookalikes: fc.boolean() });
  const kinds = new Set();
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40, size: "max" }), fc.boolean(), settings, (pieces, atHead, settings) => {
      const bytes = toBytes(head + pieces.join(""));
      const [wasm, ...others] = Object.values(kernels).map((kernel) => scanWith(kernel, bytes, atHead, settings));
      expect(others).toEqual([wasm, wasm]);
      for (const mark of wasm.marks) kinds.add(mark[Scan.KIND]);
    }),
    { seed: 6, numRuns: 3000 },
  );
  expect([...kinds].sort()).toEqual([Scan.CERTAIN, Scan.UNSURE, 0, 1]);
});

it.each([5, 19, 20, 42, 74, 400])("skipping ahead never passes a needle of %i bytes, whole or cut off", (size) => {
  const needle = needleOf(size);
  const noise = seededBytes(1500, size);
  // One run of the needle is a false hit, which must not stop the skipping.
  noise.set(needle.subarray(0, 4), 3 + size - 4);
  for (let at = 3; at < noise.length; at++) {
    // At every alignment.
    const bytes = noise.slice().subarray(at % 4 === 3 ? 0 : at % 3);
    if (at >= bytes.length) continue;
    bytes.set(needle.subarray(0, bytes.length - at), at);
    const skipped = skipAhead(bytes, 3, needle);
    expect(skipped).toBeLessThanOrEqual(at);
    expect(skipped).toBeGreaterThanOrEqual(size < 19 ? 3 : Math.max(3, at - size));
  }
});

it("never skips backwards, where the end cuts off a needle that is longer than the rest", () => {
  const needle = needleOf(280);
  for (let from = 0; from < 30; from++) expect(skipAhead(needle.subarray(0, 270), from, needle)).toBe(from);
});

it("skips text up to a short needle, once it has found a byte of it that the text lacks", () => {
  const needle = needleOf(9);
  for (const at of [11000, 29995, 29999]) {
    const bytes = toBytes("-k7\r\nse".repeat(5000).slice(0, 30000));
    bytes.set(needle.subarray(0, bytes.length - at), at);
    // After earlier searches in binary data, only one call in eight tries another byte.
    const skips = Array.from({ length: 8 * needle.length }, () => skipAhead(bytes, 3, needle));
    expect(Math.max(...skips)).toBeLessThanOrEqual(at);
    expect(skips.at(-1)).toBeGreaterThan(at - needle.length);
  }
});
