// What decodeBrotli and decodeZstd have in common. It uses node:assert and takes `it` from its caller, so that it also
// runs under node:test on the releases of Node that have zstd.

import { deepStrictEqual, ok, rejects, strictEqual, throws } from "node:assert";
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { BodyError, ByteReader, decodeContent } from "bodywire";

export const TEXT = Buffer.from(Array.from({ length: 40 }, (_, i) => `tide ${i * i}\n`).join(""));

export const noise = (size) => createHash("shake128", { outputLength: size }).update("noise").digest();

export function* everySplit(bytes) {
  yield [bytes];
  yield Array.from(bytes, (byte) => Uint8Array.of(byte));
  for (let at = 1; at < bytes.length; at++) yield [bytes.subarray(0, at), bytes.subarray(at)];
}

/** All that a reader gives before its end, and the BodyError that ended it, if any. */
export async function outcomeOf(reader) {
  const pieces = [];
  try {
    for await (const piece of reader) pieces.push(piece);
    return { output: Buffer.concat(pieces) };
  } catch (error) {
    if (!(error instanceof BodyError)) throw error;
    return { output: Buffer.concat(pieces), code: error.code, error };
  }
}

/** A stream that gives `bytes` and stays open. */
export function openStream(bytes) {
  const state = { cancelled: false };
  state.stream = new ReadableStream({
    start: (controller) => controller.enqueue(bytes),
    cancel: () => {
      state.cancelled = true;
    },
  });
  return state;
}

/** `compress` makes a whole stream, and `flushed` the start of one that holds all of TEXT. */
export function declareDecoderCases(it, { decode, compress, flushed }) {
  const packed = compress(TEXT);
  const bomb = compress(Buffer.alloc(256 << 20));

  it("decodes at every split", async () => {
    for (const pieces of everySplit(packed)) deepStrictEqual(await outcomeOf(decode(pieces)), { output: TEXT });
    deepStrictEqual(await outcomeOf(decode(compress(Buffer.alloc(0)))), { output: Buffer.alloc(0) });
  });

  it("decodes large data into plain arrays that may be transferred", async () => {
    for (const size of [65535, 65536, 131072, 1_000_003]) {
      const data = Buffer.from(noise(size).map((byte) => byte & 15));
      const pieces = [];
      for await (const piece of decode(compress(data))) {
        strictEqual(piece.constructor, Uint8Array);
        pieces.push(structuredClone(piece, { transfer: [piece.buffer] }));
      }
      ok(Buffer.concat(pieces).equals(data));
    }
  });

  it("takes an end at any position for truncated", async () => {
    for (let size = 0; size < packed.length; size++) {
      const cut = packed.subarray(0, size);
      for (const pieces of [[cut], [cut.subarray(0, size >> 1), cut.subarray(size >> 1)]]) {
        const { output, code, error } = await outcomeOf(decode(pieces));
        deepStrictEqual([code, error?.offset, output], ["truncated", size, TEXT.subarray(0, output.length)]);
      }
    }
  });

  it("refuses data of another kind", async () => {
    for (const pieces of everySplit(Buffer.from("\xff\xff not compressed", "latin1"))) {
      strictEqual((await outcomeOf(decode(pieces))).code, "malformed");
    }
  });

  it("gives the same code at any split of damaged data", async () => {
    const codes = new Set();
    for (let at = 0; at < packed.length; at += 3) {
      const damaged = packed.with(at, packed[at] ^ 0x55);
      const { code } = await outcomeOf(decode(damaged));
      strictEqual((await outcomeOf(decode([...everySplit(damaged)][1]))).code, code, `byte ${at}`);
      codes.add(code);
    }
    ok(codes.has("malformed"));
  });

  it("accepts zeros after the end, line breaks if lenient, and nothing else", async () => {
    const followedBy = (text) => Buffer.concat([packed, Buffer.from(text)]);
    for (const pieces of everySplit(followedBy("\0\0\r\n"))) {
      const { output, code, error } = await outcomeOf(decode(pieces));
      deepStrictEqual([output, code, error.offset], [TEXT, "malformed", packed.length + 2]);
      deepStrictEqual(await outcomeOf(decode(pieces, { lenient: true })), { output: TEXT });
    }
    deepStrictEqual(await outcomeOf(decode(followedBy("\0\0"))), { output: TEXT });
    strictEqual((await outcomeOf(decode(followedBy("junk"), { lenient: true }))).code, "malformed");
  });

  it("gives exactly maxSize bytes before the limit", async () => {
    deepStrictEqual(await outcomeOf(decode(packed, { maxSize: TEXT.length })), { output: TEXT });
    const { output, error } = await outcomeOf(decode(packed, { maxSize: TEXT.length - 1 }));
    deepStrictEqual([output, error.code, error.limit], [TEXT.subarray(0, -1), "limit", "maxSize"]);
    throws(() => decode(packed, { maxSize: -1 }), RangeError);
  });

  it("stops a bomb at maxDecodedSize as a content coding", async () => {
    const source = openStream(bomb);
    const reader = decodeContent(source.stream, "Packed", { codings: { packed: decode }, maxDecodedSize: 1e6 });
    const { output, error } = await outcomeOf(reader);
    deepStrictEqual([output.length, error.limit, error.status, source.cancelled], [1e6, "maxDecodedSize", 413, true]);
    ok(error.message.includes("raise maxDecodedSize"));
  });

  it("decodes a bomb only as fast as it is read, and lets the event loop turn", async () => {
    const reader = decode(bomb);
    const before = process.memoryUsage().arrayBuffers;
    await reader.read();
    await sleep(150);
    ok(process.memoryUsage().arrayBuffers - before < 2 << 20);
    let hasTurned = false;
    setImmediate(() => {
      hasTurned = true;
    });
    await reader.skip(1 << 20);
    ok(hasTurned);
    await reader.cancel();
  });

  it("delivers flushed data without waiting for more, and releases its source on a cancel", async () => {
    const source = openStream(flushed);
    const reader = decode(source.stream);
    deepStrictEqual(Buffer.from(await reader.readFully(TEXT.length)), TEXT);
    await reader.cancel();
    ok(source.cancelled);
  });

  it("passes on an abort, a timeout and the source's own error", async () => {
    const reason = new Error("stop");
    const controller = new AbortController();
    const reading = decode(bomb, { signal: controller.signal }).skip(Infinity);
    controller.abort(reason);
    await rejects(reading, (error) => error === reason);
    await rejects(decode(openStream(flushed).stream, { idleTimeout: 5 }).bytes(), { code: "timeout" });
    async function* failing() {
      yield flushed;
      throw reason;
    }
    await rejects(decode(failing()).bytes(), (error) => error === reason);
  });

  it("rewinds, and reads a source that reuses its buffer", async () => {
    const reader = decode(packed);
    await reader.read(5);
    await reader.rewind();
    deepStrictEqual(await outcomeOf(reader), { output: TEXT });
    function* reusing() {
      const buffer = new Uint8Array(7);
      for (let at = 0; at < packed.length; at += 7) yield buffer.subarray(0, packed.copy(buffer, 0, at));
    }
    deepStrictEqual(await outcomeOf(decode(new ByteReader(reusing()))), { output: TEXT });
  });
}
