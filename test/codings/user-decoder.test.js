import { gzipSync } from "node:zlib";
import { decodeContent } from "bodywire";
import { expect, it, vi } from "vitest";
import { everySplit, failureOf, manualSource, settle, toBytes } from "../support/index.js";

/** A coding that is its own inverse. */
const flip = (bytes) => Uint8Array.from(bytes, (byte) => byte ^ 0xff);
async function* unflip(source) {
  for await (const bytes of source) yield flip(bytes);
}
const flipped = flip(toBytes("text"));

it("undoes a user's coding among the others, last first, whatever its case", async () => {
  for (const pieces of everySplit(gzipSync(flip(gzipSync("text"))))) {
    expect(await decodeContent(pieces, "gzip, fLIP, gzip", { codings: { Flip: unflip } }).text()).toBe("text");
  }
});

it("lets a user's decoder replace a built-in one, and takes undefined for none", async () => {
  expect(await decodeContent(flipped, "gzip", { codings: { gzip: unflip } }).text()).toBe("text");
  expect((await failureOf(decodeContent(flipped, "br", { codings: { br: undefined } }).text())).code).toBe(
    "unsupported",
  );
});

it.each(["constructor", "__proto__", "toString", "valueOf"])("takes %s for an ordinary name", async (name) => {
  const error = await failureOf(decodeContent(flipped, name, { codings: { flip: unflip } }).text());
  expect(error.code).toBe("unsupported");
  expect(await decodeContent(flipped, name, { codings: { [name]: unflip } }).text()).toBe("text");
});

it.each([null, "br", unflip, [unflip], new Map([["br", unflip]]), { br: true }])("refuses %s as codings", (codings) => {
  expect(() => decodeContent("", null, { codings })).toThrow(/^codings must be/);
});

it("calls the decoder at the first read, with the limit, and not at all for an empty body", async () => {
  const decode = vi.fn(unflip);
  const options = { codings: { flip: decode }, maxDecodedSize: 4 };
  expect(await decodeContent("", "flip", options).text()).toBe("");
  const reader = decodeContent(flipped, "flip", options);
  expect(decode).not.toHaveBeenCalled();
  expect(await reader.text()).toBe("text");
  expect(decode.mock.calls.map(([, given]) => given)).toEqual([{ maxSize: 4 }]);
});

it("holds a decoder that ignores maxSize to the limit, and then closes it and the source", async () => {
  let isClosed = false;
  function* endless() {
    try {
      for (;;) yield new Uint8Array(300);
    } finally {
      isClosed = true;
    }
  }
  const source = manualSource();
  source.write("x");
  const reader = decodeContent(source.stream, "bomb", { codings: { bomb: endless }, maxDecodedSize: 1000 });
  expect(await reader.readFully(1000)).toHaveLength(1000);
  const error = await failureOf(reader.read());
  expect([error.code, error.limit, isClosed, source.cancelled]).toEqual(["limit", "maxDecodedSize", true, true]);
});

it("counts a user's codings towards maxCodings", async () => {
  const error = await failureOf(decodeContent("x", "flip,".repeat(6), { codings: { flip: unflip } }).read());
  expect(error.limit).toBe("maxCodings");
});

it("passes on what a decoder throws, and releases the source", async () => {
  const fault = new Error("bad data");
  const refuse = () => {
    throw fault;
  };
  const source = manualSource();
  source.write("x");
  await expect(decodeContent(source.stream, "x", { codings: { x: refuse } }).read()).rejects.toBe(fault);
  expect(source.cancelled).toBe(true);
});

it("reports the source's failure even if the decoder swallows or replaces it", async () => {
  const fault = new Error("reset");
  const swallow = async function* (source) {
    yield await source.bytes().catch(() => toBytes("partial"));
  };
  const replace = async function* (source) {
    yield await source.bytes().catch(() => Promise.reject(new Error("bad data")));
  };
  for (const decode of [swallow, replace]) {
    const source = manualSource();
    source.write("x");
    const reading = decodeContent(source.stream, "x", { codings: { x: decode } }).text();
    await settle();
    source.fail(fault);
    await expect(reading).rejects.toBe(fault);
  }
});

it("ends a waiting read at a cancel or an abort, and releases the source", async () => {
  for (const code of ["closed", DOMException.ABORT_ERR]) {
    const source = manualSource();
    const controller = new AbortController();
    source.write(flipped);
    const reader = decodeContent(source.stream, "flip", { codings: { flip: unflip }, signal: controller.signal });
    const reading = reader.text();
    await settle();
    if (code === "closed") void reader.cancel();
    else controller.abort();
    await expect(reading).rejects.toMatchObject({ code });
    expect(source.cancelled).toBe(true);
  }
});
