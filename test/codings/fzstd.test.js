// The manual's recipe for zstd from a library, against what the `zstd` program writes.
// @slow: it starts that program

import { execFileSync } from "node:child_process";
import { BodyError, decodeContent, parseForm } from "bodywire";
import { Decompress } from "fzstd";
import { expect, it } from "vitest";
import { CONTENT_TYPE, field, formBody } from "../node/support/forms.js";
import { failureOf, inPieces, seededBytes } from "../support/index.js";

async function* zstd(source) {
  const pieces = [];
  const decoder = new Decompress((piece) => pieces.push(piece));
  for (let bytes; bytes !== null; ) {
    bytes = await source.read(256);
    try {
      decoder.push(bytes ?? new Uint8Array(0), bytes === null);
    } catch (cause) {
      throw new BodyError(bytes ? "malformed" : "truncated", `zstd: ${cause.message}`, { cause });
    }
    yield* pieces.splice(0);
  }
}

const compress = (input) => execFileSync("zstd", ["-c", "-q"], { input });
const decode = (source, options) => decodeContent(source, "zstd", { codings: { zstd }, ...options });

it("decodes joined frames, however they are split", async () => {
  const data = Buffer.concat([seededBytes(200_000), Buffer.alloc(300_000, "high tide ")]);
  const packed = Buffer.concat([compress(data.subarray(0, 1000)), compress(data.subarray(1000))]);
  for (const size of [100, 4099, packed.length]) {
    expect(data.equals(await decode(inPieces(packed, size)).bytes())).toBe(true);
  }
});

it("decodes a form", async () => {
  const headers = { "content-type": CONTENT_TYPE, "content-encoding": "zstd" };
  const form = await parseForm({ headers, body: compress(formBody([field("tide", "é")])) }, { codings: { zstd } });
  expect(form.get("tide")).toBe("é");
});

it("takes an end at any position for truncated, and other data for malformed", async () => {
  const packed = compress("high tide at noon, low tide at six");
  for (let size = 1; size < packed.length; size++) {
    expect([size, (await failureOf(decode(packed.subarray(0, size)).bytes())).code]).toEqual([size, "truncated"]);
  }
  expect((await failureOf(decode("this is not a zstd frame at all").bytes())).code).toBe("malformed");
});

it("stops a bomb at the limit, long before its input has been read", async () => {
  const bomb = compress(Buffer.alloc(128 << 20));
  const error = await failureOf(decode(inPieces(bomb, 500), { maxDecodedSize: 1 << 20 }).skip());
  expect([error.limit, error.offset < bomb.length / 4]).toEqual(["maxDecodedSize", true]);
});
