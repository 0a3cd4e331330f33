// A message's charset still applies to what a decoding stage makes of its bytes.

import { brotliCompressSync, gzipSync } from "node:zlib";
import { decodeChunked, decrypt, encodeChunked, encrypt, inflate, lines } from "bodywire";
import { decodeBrotli } from "bodywire/node";
import { expect, it } from "vitest";
import { onBothBackends, toBytes } from "../support/index.js";

const key = new Uint8Array(16);
const STAGES = [
  ["inflate", gzipSync, inflate],
  ["decodeBrotli", brotliCompressSync, decodeBrotli],
  ["decodeChunked", (bytes) => encodeChunked(bytes).bytes(), decodeChunked],
  ["decrypt", (bytes) => encrypt(bytes, { key }).bytes(), (source) => decrypt(source, { key })],
];

for (const [name, encode, decode] of STAGES) {
  onBothBackends(`the text of ${name}`, () => {
    async function decoded(content, type) {
      return decode(new Response(await encode(toBytes(content)), { headers: { "content-type": type } }));
    }

    it.each([
      ["follows the label", "\xec\xee", "text/csv; charset=windows-1251", "мо"],
      ["follows a label of UTF-16", "a\0", "text/csv; charset=utf-16le", "a"],
      ["follows Latin-1 where it is not UTF-8", "\xe9", "text/csv; charset=ISO-8859-1", "é"],
      ["is UTF-8 under a server's default", "\xc3\xa9", "application/gzip; charset=ISO-8859-1", "é"],
      ["is UTF-8 under a label that is no charset", "\xc3\xa9", "application/gzip; charset=binary", "é"],
    ])("%s", async (_, content, type, text) => {
      expect(await (await decoded(content, type)).text()).toBe(text);
      expect(
        (
          await lines(await decoded(content, type))
            [Symbol.asyncIterator]()
            .next()
        ).value,
      ).toBe(text);
    });

    it("follows the option before the label", async () => {
      expect(await (await decoded("\xe9", "text/csv; charset=koi8-r")).text({ charset: "latin1" })).toBe("é");
    });
  });
}
