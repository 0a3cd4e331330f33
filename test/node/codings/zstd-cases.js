// decodeZstd against what the `zstd` program writes. It needs that program, and Node 22.15 or later.

import { deepStrictEqual, ok, strictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import zlib from "node:zlib";
import { decodeZstd } from "bodywire/node";
import { declareDecoderCases, everySplit, noise, outcomeOf, TEXT } from "./decoder-cases.js";

const zstd = (input, ...flags) => execFileSync("zstd", ["-c", "-q", ...flags], { input, maxBuffer: 1 << 28 });
const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const skippable = (size, variant = 0) => Buffer.from([0x50 + variant, 0x2a, 0x4d, 0x18, size, 0, 0, 0, ...noise(size)]);
/** A frame that holds "A" in a raw block, after the given descriptor and header fields. */
const frameOfA = (header) => hex(`28b52ffd ${header} 090000 41`);

export function declareZstdCases(it) {
  declareDecoderCases(it, {
    decode: decodeZstd,
    compress: zstd,
    flushed: zlib.zstdCompressSync(TEXT, { finishFlush: zlib.constants.ZSTD_e_flush }),
  });

  it("reads raw, RLE and compressed blocks, with and without a size and a checksum", async () => {
    const large = Buffer.concat([noise(300_000), Buffer.alloc(400_000, 7), ...Array(2000).fill(TEXT)]);
    for (const data of [TEXT.subarray(0, 9), TEXT, large]) {
      for (const flags of [["-1"], ["-19"], ["--no-check"], [`--stream-size=${data.length}`]]) {
        ok((await outcomeOf(decodeZstd(zstd(data, ...flags)))).output.equals(data));
      }
    }
  });

  const frames = [skippable(3), zstd("one "), skippable(0, 15), zstd(""), zstd("two", "--no-check"), skippable(20)];
  const joined = Buffer.concat(frames);

  it("joins frames and passes over skippable ones, at every split", async () => {
    for (const pieces of everySplit(joined)) strictEqual(await decodeZstd(pieces).text(), "one two");
    strictEqual(await decodeZstd(skippable(5)).text(), "");
  });

  it("takes an end inside any of the joined frames for truncated", async () => {
    const ends = frames.map((_, index) => Buffer.concat(frames.slice(0, index + 1)).length);
    for (let size = 0; size <= joined.length; size++) {
      const { code } = await outcomeOf(decodeZstd(joined.subarray(0, size)));
      strictEqual(code, ends.includes(size) ? undefined : "truncated", `${size} bytes`);
    }
  });

  it("refuses what only starts like a frame", async () => {
    for (const junk of ["(x", "P*x", "\0(\xb5/\xfd"]) {
      const { output, code } = await outcomeOf(decodeZstd([zstd(TEXT), Buffer.from(junk, "latin1")]));
      deepStrictEqual([output, code], [TEXT, "malformed"]);
    }
  });

  it("gives the data, and then checksum, if the checksum is wrong", async () => {
    const packed = zstd(TEXT);
    packed[packed.length - 1] ^= 1;
    for (const pieces of everySplit(packed)) {
      const { output, code } = await outcomeOf(decodeZstd(pieces));
      deepStrictEqual([output, code], [TEXT, "checksum"]);
    }
  });

  it("allows a window of 8 MiB and no more, in any frame", async () => {
    const data = Buffer.concat([TEXT, Buffer.alloc(9 << 20)]);
    ok((await outcomeOf(decodeZstd(zstd(data, "--long=23")))).output.equals(data));
    strictEqual(await decodeZstd(frameOfA("00 68")).text(), "A");
    for (const frame of [zstd(data, "--long=24"), frameOfA("00 69"), frameOfA("a0 01008000")]) {
      const { output, error } = await outcomeOf(decodeZstd([frameOfA("00 00"), frame]));
      deepStrictEqual([String(output), error.code, /window/.test(error.message)], ["A", "malformed", true]);
    }
  });

  it("refuses a frame with a dictionary, a wrong size, a reserved bit or a reserved block", async () => {
    for (const frame of [frameOfA("01 00 07"), frameOfA("20 02"), frameOfA("08 00"), hex("28b52ffd 00 00 0f0000 41")]) {
      for (const pieces of everySplit(frame)) strictEqual((await outcomeOf(decodeZstd(pieces))).code, "malformed");
    }
  });

  it("bounds the number of frames by maxSize", async () => {
    const empty = hex("28b52ffd 20 00 010000");
    const { error } = await outcomeOf(decodeZstd(Buffer.alloc(70_000 * empty.length, empty), { maxSize: 1000 }));
    deepStrictEqual([error.limit, error.offset], ["maxSize", 65536 * empty.length]);
  });
}
