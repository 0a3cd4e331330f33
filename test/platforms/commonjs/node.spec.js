// Jest runs this in a realm of its own, where `instanceof` is false for the arrays and errors that Node makes.

const { createReadStream } = require("node:fs");
const { BodyError, ByteReader, decrypt, encrypt, parseForm } = require("bodywire");
const multer = require("bodywire/express");
const { uploadEverywhere } = require("./uploads.js");

test("reads an upload through every entry point, on Wasm", async () => {
  const { backend, results } = await uploadEverywhere();
  expect([backend, ...new Set(Object.values(results))]).toEqual(["wasm", "crème"]);
});

test.each([
  ["a Buffer", () => Buffer.from("{")],
  ["a Uint8Array", () => Uint8Array.of(123)],
  ["Node's ArrayBuffer", () => new Blob(["{"]).arrayBuffer()],
  ["a Blob", () => new Blob(["{"])],
  ["a web stream", () => new Response("{").body],
  ["a file", () => createReadStream(`${__dirname}/package.json`, { end: 0 })],
])("reads %s", async (_, open) => {
  expect(await new ByteReader(await open()).text()).toBe("{");
});

test("reads a fetch Request, and encrypts", async () => {
  const body = new FormData();
  body.append("a", "1");
  expect([...(await parseForm(new Request("http://localhost/", { method: "POST", body })))]).toEqual([["a", "1"]]);
  const key = new Uint8Array(16);
  expect(await decrypt(encrypt("secret", { key }), { key }).text()).toBe("secret");
});

test("throws errors that Jest's matchers know", async () => {
  await expect(parseForm("--b\r\n", { boundary: "b" })).rejects.toThrow(BodyError);
  expect(new multer.MulterError("LIMIT_FILE_SIZE")).toBeInstanceOf(Error);
});

test("can be mocked automatically", () => {
  expect(jest.isMockFunction(jest.createMockFromModule("bodywire/express").diskStorage)).toBe(true);
});
