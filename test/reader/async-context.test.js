import { AsyncLocalStorage } from "node:async_hooks";
import { PassThrough } from "node:stream";
import { ByteReader, decodeChunked, parseForm } from "bodywire";
import { expect, it } from "vitest";
import { CONTENT_TYPE, field, file, formBody } from "../node/support/forms.js";
import { settle } from "../support/index.js";

const storage = new AsyncLocalStorage();
const form = formBody([field("a", "1"), file("f", "f.bin", "reed"), file("g", "g.bin", "rush")]);
const chunked = "4;a=1\r\nfern\r\n0;b=2\r\n\r\n";

it.each([
  ["onProgress", "high tide", (source, onProgress) => new ByteReader(source, { onProgress }).skip()],
  ["a form's onProgress", form, (source, onProgress) => parseForm(source, { contentType: CONTENT_TYPE, onProgress })],
  ["onFile", form, (source, onFile) => parseForm(source, { contentType: CONTENT_TYPE, onFile })],
  ["onExtension", chunked, (source, onExtension) => decodeChunked(source, { onExtension }).skip()],
])("%s runs in the caller's context, not in that of the stream's events", async (_, input, read) => {
  const source = new PassThrough();
  const seen = new Set();
  const reading = storage.run("caller", () => read(source, () => void seen.add(storage.getStore())));
  await storage.run("socket", async () => {
    for (const byte of Buffer.from(input)) await settle(source.write(Buffer.of(byte)));
    source.end();
  });
  await reading;
  expect([...seen]).toEqual(["caller"]);
});

it("onProgress keeps its context when somebody else reads", async () => {
  const seen = [];
  const reader = storage.run("caller", () => new ByteReader("a", { onProgress: () => seen.push(storage.getStore()) }));
  await storage.run("fetch", () => reader.skip());
  expect(seen).toEqual(["caller"]);
});
