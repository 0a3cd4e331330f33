// @slow: it inflates hundreds of megabytes, and scans more than 2 GiB.

import { constants, deflateRawSync, gzipSync, inflateRawSync } from "node:zlib";
import { decodeContent, deflate, Inflater, InflateStream, inflate, inflateSync } from "bodywire";
import { expect, it } from "vitest";
import { everySplit, failureOf, inPieces, onBothBackends, seededBytes, toBytes } from "../support/index.js";
import { mixedBytes, outcomeOf } from "./support.js";

/** How often the event loop turns during `work`. */
async function turnsDuring(work) {
  let turns = 0;
  let timer;
  const count = () => {
    turns++;
    timer = setImmediate(count);
  };
  timer = setImmediate(count);
  await work();
  clearImmediate(timer);
  return turns;
}

/** Four empty blocks in the fixed code. */
const EMPTY_BLOCKS = Buffer.from("0208208000", "hex");
const SYNC_FLUSH = Buffer.from("0000ffff", "hex");
const LAST_BLOCK = Buffer.from("0300", "hex");

onBothBackends("inflate", () => {
  it.each([
    ["cut short", deflateRawSync("high tide").subarray(0, -2), "truncated"],
    ["of one byte", toBytes("{"), "truncated"],
    ["JSON", toBytes('{"a":1}'), "truncated"],
    ["invalid", toBytes("garbage"), "malformed"],
    ["followed by more", toBytes("\x03\0more"), "malformed"],
  ])("says that there was no header when guessed raw deflate is %s", async (_, bytes, code) => {
    for (const pieces of everySplit(bytes)) {
      for (const reader of [inflate(pieces), decodeContent(pieces, "deflate")]) {
        const error = await failureOf(reader.bytes());
        expect([error.code, error.message]).toEqual([code, expect.stringContaining("no gzip or zlib header")]);
      }
      expect(outcomeOf(pieces, { format: "raw" }).message).not.toContain("gzip");
    }
  });

  it("ends a step early among tiny members, and loses nothing by it", () => {
    const members = Buffer.concat(Array(3000).fill(gzipSync("a")));
    expect(new Inflater().write(members).consumed).toBeLessThan(members.length / 4);
    expect(outcomeOf([members]).output).toBe("a".repeat(3000));
  });

  it("takes a stream for whole wherever among its blocks a step ends", () => {
    for (let count = 250; count < 260; count++) {
      for (const end of ["0300", "020c00", "02083000", "020820c000"]) {
        const stream = Buffer.concat([...Array(count).fill(EMPTY_BLOCKS), Buffer.from(end, "hex")]);
        expect(inflateRawSync(stream)).toHaveLength(0);
        expect(outcomeOf([stream], { format: "raw" })).toEqual({ output: "", consumed: stream.length });
      }
    }
  });

  it("reads short and long blocks of both codes in any order, also in streams that take turns", async () => {
    const data = mixedBytes(150_000, 3);
    const sizes = [40, 3000, 100, 30_000, 7, 900, 20_000, 60];
    const membersWith = (shift) => {
      const members = [];
      for (let at = 0, i = shift; at < data.length; at += sizes[i++ % sizes.length]) {
        const strategy = i % 3 ? constants.Z_FIXED : constants.Z_DEFAULT_STRATEGY;
        members.push(gzipSync(data.subarray(at, at + sizes[i % sizes.length]), { strategy }));
      }
      return Buffer.concat(members);
    };
    const streams = [0, 1, 2].map(membersWith);
    for (const stream of streams) expect(data.equals(inflateSync(stream))).toBe(true);
    const readers = streams.map((stream) => inflate(ReadableStream.from(inPieces(stream, 700))));
    for (const bytes of await Promise.all(readers.map((reader) => reader.bytes())))
      expect(data.equals(bytes)).toBe(true);
  });

  it("lets the event loop turn while one chunk inflates to much, or to nothing", async () => {
    const bomb = gzipSync(Buffer.alloc(128 << 20));
    const nothing = Buffer.concat([Buffer.alloc(10_000_000, EMPTY_BLOCKS), LAST_BLOCK]);
    for (const bytes of [bomb, nothing]) {
      const piped = () => ReadableStream.from([bytes]).pipeThrough(new InflateStream()).pipeTo(new WritableStream());
      expect(await turnsDuring(piped)).toBeGreaterThan(1);
      expect(await turnsDuring(() => inflate(bytes).skip(Infinity))).toBeGreaterThan(1);
    }
  });
});

it("deflate lets the event loop turn on data that is slow to compress", async () => {
  const bits = seededBytes(1 << 19).map((byte) => byte & 1);
  expect(await turnsDuring(() => deflate(bits, { level: 9 }).bytes())).toBeGreaterThan(1);
});

it("deflate gives the same bytes for data in memory, however long it takes", async () => {
  const data = mixedBytes(3_000_000);
  const reader = deflate(data);
  const start = await reader.read();
  await new Promise((resolve) => setTimeout(resolve, 60));
  const outputs = [Buffer.concat([start, await reader.bytes()]), await deflate(data).bytes()];
  expect(Buffer.compare(...outputs)).toBe(0);
  expect(outputs[0].includes(SYNC_FLUSH)).toBe(false);
});

it("counts offsets past 2 GiB in one chunk", () => {
  const chunk = new Uint8Array(2 ** 31 + 100);
  chunk.set(gzipSync("high tide"));
  chunk[2 ** 31 + 50] = 1;
  expect(outcomeOf([chunk])).toMatchObject({ output: "high tide", code: "malformed", offset: 2 ** 31 + 50 });
});
