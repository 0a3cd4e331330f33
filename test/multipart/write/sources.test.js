import { Readable } from "node:stream";
import { ByteReader, buildMultipart, parseForm } from "bodywire";
import { Minipass } from "minipass";
import { describe, expect, it } from "vitest";
import { failureOf, seededBytes, toBytes } from "../../support/index.js";

const fileOf = (body, size) => ({ name: "file", filename: "a.txt", body, size });
const build = (parts, options) => buildMultipart(parts, options).body.text({ invalid: "replace" });

describe.each([
  ["a web stream", (chunks) => ReadableStream.from(chunks)],
  ["a Node stream", (chunks) => Readable.from(chunks)],
  ["a Minipass stream", (chunks) => Readable.from(chunks).pipe(new Minipass())],
  [
    "a generator",
    (chunks) =>
      (function* () {
        yield* chunks;
      })(),
  ],
  [
    "an async generator",
    (chunks) =>
      (async function* () {
        yield* chunks;
      })(),
  ],
  ["a ByteReader", (chunks) => new ByteReader(chunks)],
])("%s as a part's body", (_, open) => {
  it("is an error when the form is built again, and no closing delimiter is written", async () => {
    const parts = [fileOf(open([toBytes("data")]))];
    expect(await build(parts)).toContain("\r\n\r\ndata\r\n");
    let written = "";
    const writing = (async () => {
      for await (const bytes of buildMultipart(parts, { boundary: "b" }).body) written += Buffer.from(bytes);
    })();
    await expect(writing).rejects.toThrow('the part "file" has been read already');
    expect(written).not.toContain("--b--");
  });

  it("is an error when two parts share it", async () => {
    const body = open([toBytes("data")]);
    await expect(build([fileOf(body), fileOf(body)])).rejects.toThrow("has been read already");
  });

  it("may be empty", async () => {
    expect(await build([fileOf(open([]))], { boundary: "b" })).toMatch(/\r\n\r\n\r\n--b--\r\n$/);
  });
});

it("sends the rest of a stream whose start the caller has taken", async () => {
  const stream = ReadableStream.from([toBytes("start"), toBytes("rest")]);
  const reader = stream.getReader();
  await reader.read();
  reader.releaseLock();
  expect(await build([fileOf(stream)])).toContain("\r\n\r\nrest\r\n");
});

it("refuses a generator of parts that is used up, but not one that is empty", async () => {
  function* partsOf(...bodies) {
    for (const body of bodies) yield fileOf(body);
  }
  const parts = partsOf("data");
  expect(await build(parts)).toContain("data");
  await expect(build(parts)).rejects.toThrow("the iterator of parts has been read already");
  expect(await build(partsOf(), { boundary: "b" })).toBe("--b--\r\n");
});

it("builds again from bytes, strings and Blobs", async () => {
  const parts = [fileOf(seededBytes(5000)), fileOf("x".repeat(5000)), fileOf(new Blob(["data"]))];
  expect(await build(parts, { boundary: "b" })).toBe(await build(parts, { boundary: "b" }));
});

it("takes a form's Blob for a file even where it has no name, as in Bun", async () => {
  const entries = [
    ["a", new Blob(["data"])],
    ["b", "text"],
  ];
  const { contentType, body } = buildMultipart({ getAll() {}, [Symbol.iterator]: () => entries.values() });
  const form = await parseForm(body, { contentType });
  expect([form.get("a").name, await form.get("a").text(), form.get("b")]).toEqual(["blob", "data", "text"]);
});

it.each([undefined, "b"])(
  "fails if the reader transfers bytes that are still to be sent (boundary %s)",
  async (boundary) => {
    const bytes = seededBytes(200_000);
    const { body } = buildMultipart([fileOf(bytes), fileOf(bytes)], { boundary });
    const transferAll = async () => {
      for await (const piece of body) structuredClone(piece, { transfer: [piece.buffer] });
    };
    await expect(transferAll()).rejects.toThrow(TypeError);
  },
);

it("finds a given boundary across the pieces of a large body", async () => {
  for (let at = 65528; at < 65538; at++) {
    const bytes = new Uint8Array(70_000);
    bytes.set(toBytes("\r\n--b\r\n"), at);
    expect((await failureOf(build([fileOf(bytes)], { boundary: "b" }))).code).toBe("malformed");
  }
});
