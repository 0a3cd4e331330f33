import { ByteReader, lines } from "bodywire";
import fc from "fast-check";
import { expect, it } from "vitest";
import { everySplit, failureOf, inPieces, manualSource, onBothBackends, toBytes, toText } from "../support/index.js";
import { UTFS, LINE_READS as ways } from "../text/support.js";

const { "utf-16le": utf16le, "utf-16be": utf16be } = UTFS;
// U+0A0D and U+0D0A hold the bytes of a line end in either byte order.
const TRICKY = "größe \u0a0d\u0d0a\u0100\u0a00 🌊";

onBothBackends("lines", () => {
  for (const [way, collect] of Object.entries(ways)) {
    const read = async (pieces, options) => {
      const seen = [];
      await collect(pieces, options, seen);
      return seen;
    };

    it.each([
      ["nothing", Buffer.from(""), []],
      ["only a BOM", Buffer.from("\ufeff"), []],
      ["empty lines", Buffer.from("\n\r\n\na"), ["", "", "", "a"]],
      ["one CR only is removed", Buffer.from("a\r\r\nb\rc\u2028d\r"), ["a\r", "b\rc\u2028d\r"]],
      ["a later BOM is text", Buffer.from("\ufeff\ufeffa\n\ufeffb\n"), ["\ufeffa", "\ufeffb"]],
      ["the start of a BOM", toBytes("\xef\xbb\n\xff"), ["\ufffd", "\ufffd"]],
      ["half a UTF-16 BOM", toBytes("\xff\na"), ["\ufffd", "a"]],
      ["UTF-8", Buffer.from(`${TRICKY}\r\n\nz\n`), [TRICKY, "", "z"]],
      ["UTF-16LE", utf16le(`\ufeff${TRICKY}\r\n\nz`), [TRICKY, "", "z"]],
      ["UTF-16BE", utf16be(`\ufeff${TRICKY}\r\n\nz\n`), [TRICKY, "", "z"]],
    ])(`${way}: %s`, async (_, bytes, expected) => {
      for (const pieces of everySplit(bytes)) expect(await read(pieces)).toEqual(expected);
    });

    it.each([
      ["UTF-8", Buffer.from("abcd\r\nefgh\nijklm\nz"), 4, 15],
      ["a last line", Buffer.from("abcd\r\nefgh\nijkl\r"), 4, 15],
      ["UTF-16", utf16be("\ufeffabcd\r\nefgh\nijklm\nz"), 8, 32],
    ])(`${way}: delivers lines at maxSize and refuses the first past it, in %s`, async (_, bytes, maxSize, offset) => {
      for (const pieces of everySplit(bytes)) {
        const seen = [];
        expect(await failureOf(collect(pieces, { maxSize }, seen))).toMatchObject({
          code: "limit",
          limit: "maxSize",
          offset,
        });
        expect(seen).toEqual(["abcd", "efgh"]);
      }
    });

    it(`${way}: agrees with String.split on long text`, async () => {
      const line = fc.tuple(fc.constantFrom("", "x", "é", "tide ", "\r"), fc.oneof(fc.nat(9), fc.nat(20_000)));
      const text = fc
        .array(line, { maxLength: 60 })
        .map((all) => all.map(([unit, n]) => `${unit.repeat(n)}\n`).join(""));
      await fc.assert(
        fc.asyncProperty(text, fc.integer({ min: 100, max: 100_000 }), async (text, size) => {
          expect(await read(inPieces(Buffer.from(text), size))).toEqual(text.split(/\r?\n/).slice(0, -1));
        }),
        { seed: 3, numRuns: 30 },
      );
    });
  }

  it("gives more empty lines than one kernel call can list", async () => {
    let count = 0;
    for await (const batch of lines(new Uint8Array(100_000).fill(10)).batches())
      count += batch.filter((l) => l === "").length;
    expect(count).toBe(100_000);
  });

  it("limits a line to 16 MiB by default", async () => {
    const longest = new Uint8Array(16 << 20).fill(97);
    expect(await new ByteReader([longest, toBytes("\r\n")]).readLine()).toHaveLength(16 << 20);
    expect((await failureOf(new ByteReader([longest, toBytes("a")]).readLine())).code).toBe("limit");
  });

  it("reads other charsets on request", async () => {
    const seen = [];
    await ways.batches(toBytes("\x80 5\r\ncr\xe8me"), { charset: "windows-1252" }, seen);
    await ways.batches(utf16le("a\nb"), { charset: "utf-16" }, seen);
    expect(seen).toEqual(["€ 5", "crème", "a", "b"]);
    expect((await failureOf(ways.batches("é", { charset: "tidal" }, []))).code).toBe("unsupported");
  });

  it("gives a line as soon as it is whole, and releases the source on break", async () => {
    const source = manualSource();
    source.write("\n");
    for await (const line of lines(source.stream)) {
      expect(line).toBe("");
      break;
    }
    expect(source.cancelled).toBe(true);
  });

  it("leaves a borrowed reader just after the last line given, even inside the loop", async () => {
    const reader = new ByteReader(toBytes("3\n\xff\n\xfe2\nab\nrest\nmore"));
    const bodies = [];
    for await (const line of lines(reader)) {
      if (line === "") break;
      bodies.push(toText(await reader.readFully(Number(line))));
    }
    expect(bodies).toEqual(["\xff\n\xfe", "ab"]);
    expect(await reader.text()).toBe("rest\nmore");
  });

  it("mixes readLine with peek, read and rewind", async () => {
    const reader = new ByteReader("\ufeffone\ntwo\nthree\nfour\n");
    expect(await reader.readLine()).toBe("one");
    expect(toText(await reader.peek(2))).toBe("tw");
    expect(await reader.readLine()).toBe("two");
    expect(toText(await reader.read(1))).toBe("t");
    expect(await reader.readLine()).toBe("hree");
    await reader.rewind();
    expect(await reader.readLine()).toBe("one");
    await reader.cancel();
    expect((await failureOf(reader.readLine())).code).toBe("closed");
  });

  it("stops at an abort, though more lines are at hand", async () => {
    const controller = new AbortController();
    const iterator = lines("a\nb\n", { signal: controller.signal })[Symbol.asyncIterator]();
    await iterator.next();
    controller.abort("enough");
    await expect(iterator.next()).rejects.toBe("enough");
    await expect(iterator.next()).rejects.toBe("enough");
  });
});

onBothBackends("the charset of lines", () => {
  it("stays with a borrowed reader once a mark has set it", async () => {
    const reader = new ByteReader(utf16le("\ufeffhigh\nlow\n"));
    for await (const _ of lines(reader)) break;
    expect(await reader.readLine()).toBe("low");
  });

  it("keeps its byte order when a later line starts like a mark", async () => {
    for (const pieces of everySplit(utf16le("a\n\ufffeb\n"))) {
      const seen = [];
      for await (const line of lines(pieces, { charset: "utf-16" })) seen.push(line);
      expect(seen).toEqual(["a", "\ufffeb"]);
    }
  });

  it("starts each line of ISO-2022-JP afresh, also after one that never shifted back", async () => {
    for (const pieces of everySplit('\x1b$B$"\x1b(B\na\x1b$B0\nhigh\nlow\n')) {
      const seen = [];
      for await (const line of lines(pieces, { charset: "iso-2022-jp" })) seen.push(line);
      expect([seen[0], ...seen.slice(2)]).toEqual(["あ", "high", "low"]);
    }
  });
});
