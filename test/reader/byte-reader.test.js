import { getEventListeners } from "node:events";
import { ByteReader } from "bodywire";
import { afterEach, describe, expect, it, vi } from "vitest";
import {
  everySplit,
  failureOf,
  inPieces,
  manualSource,
  seededBytes,
  settle,
  toBytes,
  toText,
} from "../support/index.js";

afterEach(() => vi.useRealTimers());

describe("reads", () => {
  it("read gives what is there without waiting for more, and never an empty result", async () => {
    const source = manualSource();
    const reader = new ByteReader(source.stream);
    for (const data of ["", "abc", ""]) source.write(data);
    expect(toText(await reader.read(2))).toBe("ab");
    expect(toText(await reader.read(100))).toBe("c");
    source.end();
    expect(reader.ended).toBe(false);
    expect([await reader.read(), await reader.read(), reader.ended]).toEqual([null, null, true]);
  });

  it("readInto fills the front of a buffer, and gives 0 at the end", async () => {
    const reader = new ByteReader([toBytes("abcde")]);
    const target = new Uint8Array(3);
    expect([await reader.readInto(target), toText(target)]).toEqual([3, "abc"]);
    expect([await reader.readInto(target), toText(target)]).toEqual([2, "dec"]);
    expect(await reader.readInto(target)).toBe(0);
  });

  it("readAvailable never waits, and delivers what is written later", async () => {
    const source = manualSource();
    const reader = new ByteReader(source.stream);
    for (let i = 0; i < 100; i++) expect(reader.readAvailable()).toHaveLength(0);
    source.write("tide");
    source.end();
    await settle();
    expect([toText(reader.readAvailable(3)), toText(reader.readAvailable())]).toEqual(["tid", "e"]);
    while (!reader.ended) {
      expect(reader.readAvailable()).toHaveLength(0);
      await settle();
    }
  });

  it("readGreedy, readFully, peek and skip work across chunks", async () => {
    for (const pieces of everySplit("abcdefghijkl")) {
      const reader = new ByteReader(pieces);
      const target = new Uint8Array(2);
      expect(toText(await reader.peek(4))).toBe("abcd");
      expect(toText(await reader.readGreedy(3))).toBe("abc");
      expect([await reader.readFully(target), toText(target)]).toEqual([2, "de"]);
      expect(await reader.skip(2)).toBe(2);
      expect(await reader.readFully(0)).toHaveLength(0);
      expect(toText(await reader.peek(2 ** 40))).toBe("hijkl");
      expect(reader.ended).toBe(false);
      expect([await reader.readGreedy(target), toText(target)]).toEqual([2, "hi"]);
      expect(await reader.skip()).toBe(3);
      expect(await reader.readGreedy(5)).toHaveLength(0);
    }
  });

  it("a short readFully is truncated, and its bytes stay readable", async () => {
    const reader = new ByteReader(inPieces(toBytes("abc"), 1));
    const target = new Uint8Array(4);
    expect((await failureOf(reader.readFully(4))).code).toBe("truncated");
    expect((await failureOf(reader.readFully(target))).code).toBe("truncated");
    target.fill(0);
    expect(await reader.text()).toBe("abc");
  });

  it("serves reads asked for together in order", async () => {
    const source = manualSource();
    const reader = new ByteReader(source.stream);
    const reads = Promise.all([reader.readFully(3), reader.peek(2), reader.read(1), reader.bytes()]);
    for (const letter of "abcdef") {
      source.write(letter);
      await settle();
      expect(reader.readAvailable()).toHaveLength(0);
    }
    source.end();
    expect((await reads).map(toText)).toEqual(["abc", "de", "d", "ef"]);
  });

  it("gathers pieces of any size", async () => {
    const bytes = seededBytes(300_000);
    const pieces = [
      ...inPieces(bytes.subarray(0, 100_000), 7),
      bytes.subarray(100_000, 150_000),
      ...inPieces(bytes.subarray(150_000), 2047),
    ];
    expect(Buffer.compare(await new ByteReader(pieces).bytes(), bytes)).toBe(0);
  });

  it("a read of no bytes gives none, and neither waits nor rejects", async () => {
    const reader = new ByteReader(manualSource().stream);
    expect([await reader.read(0), await reader.readInto(new Uint8Array(0))]).toEqual([new Uint8Array(0), 0]);
    await reader.cancel();
    expect(await reader.read(0)).toHaveLength(0);
  });

  it.each([-1, 1.5, Number.NaN])("refuses read(%s) without failing the reader", async (size) => {
    const reader = new ByteReader("a");
    await expect(reader.read(size)).rejects.toThrow(RangeError);
    await expect(reader.bytes({ maxSize: "1" })).rejects.toThrow(TypeError);
    expect(await reader.text()).toBe("a");
  });
});

describe("bytes, text, json and stream", () => {
  it("decodes text, dropping a BOM and replacing invalid bytes", async () => {
    for (const pieces of everySplit("\xef\xbb\xbf\xe2\x82\xac\xff"))
      expect(await new ByteReader(pieces).text()).toBe("€\ufffd");
    expect(await new ByteReader(toBytes("\x80\xe8")).text({ charset: "windows-1252" })).toBe("€è");
    expect((await failureOf(new ByteReader("é").text({ charset: "tidal" }))).code).toBe("unsupported");
  });

  it("parses JSON as people save it, and names bad JSON", async () => {
    for (const encoding of ["utf8", "utf16le"]) {
      expect(await new ByteReader(Buffer.from('\ufeff{"é":1}\r\n', encoding)).json()).toEqual({ é: 1 });
    }
    expect(await new ByteReader("null").json()).toBe(null);
    expect((await failureOf(new ByteReader("{").json())).code).toBe("malformed");
  });

  it.each(["bytes", "text", "json"])("%s takes maxSize bytes and no more", async (method) => {
    expect(await new ByteReader("1234")[method]({ maxSize: 4 })).toBeTruthy();
    const source = manualSource();
    source.write("12345");
    const reader = new ByteReader(source.stream);
    const error = await failureOf(reader[method]({ maxSize: 4 }));
    expect(error).toMatchObject({ code: "limit", status: 413, limit: "maxSize", offset: 4 });
    expect(source.cancelled).toBe(true);
    await expect(reader.read()).rejects.toBe(error);
  });

  it("gathers 128 MiB by default", async () => {
    const all = new Uint8Array(128 << 20);
    expect((await new ByteReader(all).bytes()).length).toBe(all.length);
    expect((await failureOf(new ByteReader([all, new Uint8Array(1)]).bytes())).code).toBe("limit");
  });

  it("stream reads only on demand, and passes a cancel on", async () => {
    expect(await new Response(new ByteReader(inPieces(toBytes("tide"), 1)).stream()).text()).toBe("tide");
    const source = manualSource();
    const stream = new ByteReader(source.stream).stream();
    await settle();
    expect(source.stream.locked).toBe(false);
    await stream.cancel();
    expect(source.cancelled).toBe(true);
  });
});

describe("ending early", () => {
  it("cancel rejects the pending read and later ones with closed", async () => {
    const source = manualSource();
    const reader = new ByteReader(source.stream);
    const pending = failureOf(reader.read());
    await reader.cancel();
    expect([(await pending).code, (await failureOf(reader.peek(0))).code]).toEqual(["closed", "closed"]);
    expect(source.cancelled).toBe(true);
  });

  it("break runs the source's cleanup, and cancel never rejects", async () => {
    const cleanup = vi.fn().mockRejectedValue(new Error("cleanup failed"));
    async function* source() {
      try {
        for (;;) yield toBytes("a");
      } finally {
        await cleanup();
      }
    }
    const reader = new ByteReader(source());
    for await (const _ of reader) break;
    expect(cleanup).toHaveBeenCalledOnce();
    expect((await failureOf(reader.read())).code).toBe("closed");
  });

  it("cancel does not wait for a generator that is stuck", async () => {
    async function* stuck() {
      yield await new Promise(() => {});
    }
    const reader = new ByteReader(stuck());
    const pending = failureOf(reader.read());
    await reader.cancel();
    expect((await pending).code).toBe("closed");
  });

  it("passes the source's error through, after the bytes before it, and keeps it", async () => {
    const broken = new Error("broken");
    function* source() {
      yield toBytes("ab");
      throw broken;
    }
    const reader = new ByteReader(source());
    expect(toText(await reader.readFully(2))).toBe("ab");
    await expect(reader.read()).rejects.toBe(broken);
    await reader.cancel();
    await expect(reader.text()).rejects.toBe(broken);
    expect(() => reader.readAvailable()).toThrow(broken);
  });

  it.each(["before", "while waiting", "with bytes buffered"])("an abort %s rejects with its reason", async (when) => {
    const controller = new AbortController();
    const source = manualSource();
    if (when === "before") controller.abort("stop");
    const reader = new ByteReader(source.stream, { signal: controller.signal });
    if (when === "with bytes buffered") {
      source.write("ab");
      await reader.peek(1);
      controller.abort("stop");
    }
    const read = reader.read();
    controller.abort("stop");
    await expect(read).rejects.toBe("stop");
    expect(source.cancelled).toBe(true);
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
  });

  it("a borrower listens to its signal only while it waits", async () => {
    const controller = new AbortController();
    const source = manualSource();
    const reader = new ByteReader(new ByteReader(source.stream), { signal: controller.signal });
    source.write("a");
    await reader.read();
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
    const waiting = reader.read();
    controller.abort("stop");
    await expect(waiting).rejects.toBe("stop");
    expect(source.cancelled).toBe(false);
  });

  it("may be aborted from onProgress", async () => {
    const controller = new AbortController();
    const onProgress = (count) => count >= 2 && controller.abort("stop");
    const reader = new ByteReader(inPieces(toBytes("abcdef"), 1), { signal: controller.signal, onProgress });
    await expect(reader.bytes()).rejects.toBe("stop");
  });

  it("idleTimeout counts only the wait for the source", async () => {
    vi.useFakeTimers();
    const source = manualSource();
    const reader = new ByteReader(source.stream, { idleTimeout: 100 });
    await vi.advanceTimersByTimeAsync(1000);
    const slow = reader.readFully(5);
    for (const letter of "tides") {
      await vi.advanceTimersByTimeAsync(99);
      source.write(letter);
    }
    expect(toText(await slow)).toBe("tides");
    expect(vi.getTimerCount()).toBe(0);
    const stalled = failureOf(reader.read());
    await vi.advanceTimersByTimeAsync(100);
    expect(await stalled).toMatchObject({ code: "timeout", status: 408, offset: 5 });
    expect(source.cancelled).toBe(true);
  });

  it("reports progress as a running count", async () => {
    const counts = [];
    await new ByteReader(inPieces(toBytes("abcde"), 2), { onProgress: (count) => counts.push(count) }).skip();
    expect(counts).toEqual([2, 4, 5]);
  });
});

describe("rewind", () => {
  it.each([
    ["bytes", () => toBytes("tide")],
    ["a Blob", () => new Blob(["ti", "de"])],
    ["a function", () => () => new Blob(["tide"]).stream()],
  ])("restarts %s, midway and after the end", async (_, make) => {
    const reader = new ByteReader(make());
    await reader.read(1);
    await reader.rewind();
    expect(await reader.text()).toBe("tide");
    await reader.rewind();
    expect([reader.ended, await reader.text()]).toEqual([false, "tide"]);
  });

  it("releases what the function opened before", async () => {
    const sources = [];
    const reader = new ByteReader(() => sources[sources.push(manualSource()) - 1].stream);
    expect(sources).toEqual([]);
    reader.readAvailable();
    await reader.rewind();
    expect(sources.map(({ cancelled }) => cancelled)).toEqual([true]);
  });

  it("is refused for a stream, which stays readable", async () => {
    const reader = new ByteReader(new Blob(["tide"]).stream());
    await reader.read(1);
    expect((await failureOf(reader.rewind())).code).toBe("unsupported");
    expect(await reader.text()).toBe("ide");
  });
});

it("gives a whole chunk after a peek at its start", async () => {
  const reader = new ByteReader("high tide");
  expect([toText(await reader.peek(2)), toText(await reader.read())]).toEqual(["hi", "high tide"]);
});

it("serves a long queue of reads in order, over several arrivals", async () => {
  const source = manualSource();
  const reader = new ByteReader(source.stream);
  const bytes = Uint8Array.from({ length: 100000 }, (_, i) => i % 251);
  const reads = Array.from(bytes, () => reader.read(1));
  for (const piece of inPieces(bytes, 30011)) source.write(piece);
  expect(Buffer.concat(await Promise.all(reads)).equals(bytes)).toBe(true);
});

it("reads on the right byte beyond 2 GiB of one chunk", async () => {
  // Pages that are never touched take no memory.
  const chunk = new Uint8Array(2 ** 31 + 20);
  chunk.set(toBytes("high\nlow||slack"), 2 ** 31 + 5);
  const reader = new ByteReader(chunk);
  expect(await reader.skip(2 ** 31 + 5)).toBe(2 ** 31 + 5);
  expect([await reader.readLine(), await reader.delimited("||").text(), await reader.text()]).toEqual([
    "high",
    "low",
    "slack",
  ]);
});
