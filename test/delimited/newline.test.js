import { ByteReader, lines } from "bodywire";
import { describe, expect, it } from "vitest";
import { everySplit, failureOf, manualSource, onBothBackends, toBytes, toText } from "../support/index.js";
import { LINE_READS, UTFS } from "../text/support.js";

const ANY = { newline: "any" };
// These characters hold the bytes of a line end in UTF-16 or UTF-32.
const TRICKY = "\u0a0d\u0d0a\u0a00\u0d00\u{1000a}";

onBothBackends("line ends", () => {
  describe.each(Object.entries(LINE_READS))("%s", (_, read) => {
    it.each(Object.keys(UTFS))("finds each kind in %s", async (charset) => {
      for (const pieces of everySplit(UTFS[charset](`\ufeff\r\na\r${TRICKY}\r\n\n\r\r\nb\r`))) {
        expect(await read(pieces, ANY)).toEqual(["", "a", TRICKY, "", "", "", "b"]);
        expect(await read(pieces)).toEqual(["", `a\r${TRICKY}`, "", "\r", "b\r"]);
      }
    });

    it("finds a CRLF wherever it lies in the kernel's blocks and the reader's scans", async () => {
      for (let size = 0; size < 400; size++) {
        const line = "x".repeat(size);
        expect(await read(`${line}\r\n${line}\r${line}.\n`, ANY)).toEqual([line, line, `${line}.`]);
      }
      expect(await read("\r\n".repeat(10_000), ANY)).toHaveLength(10_000);
    });

    it("counts every LF in an error's offset", async () => {
      for (const pieces of everySplit("a\r\nb\r\ncd\xff\r\n")) {
        const seen = [];
        expect(await failureOf(read(pieces, { ...ANY, invalid: "error" }, seen))).toMatchObject({ offset: 8 });
        expect(await failureOf(read(pieces, { ...ANY, maxSize: 1 }, seen))).toMatchObject({ offset: 7 });
        expect(seen).toEqual(["a", "b", "a", "b"]);
      }
    });

    it("names the option when a line that holds a CR is too long, unless the option was given", async () => {
      const messageOf = async (pieces, options) => (await failureOf(read(pieces, { maxSize: 3, ...options }))).message;
      for (const pieces of everySplit("a\rb\rc\r")) {
        expect(await messageOf(pieces)).toContain('newline: "any"');
        expect(await messageOf(pieces, { newline: "lf" })).not.toContain("newline");
      }
      for (const pieces of everySplit("abcd\r\n")) expect(await messageOf(pieces)).not.toContain("newline");
    });

    it("chooses the fallback line by line", async () => {
      for (const pieces of everySplit("\xc3\xa9\r\xe9\r\n\xc3\xa9\n\xe9")) {
        expect(await read(pieces, { ...ANY, fallbackCharset: "latin1" })).toEqual(["é", "é", "é", "é"]);
      }
    });

    it("refuses another newline", async () => {
      await expect(read("a", { newline: "crlf" })).rejects.toThrow(TypeError);
    });
  });

  it.each(Object.keys(UTFS))("gives a line at its CR, without waiting for the next byte, in %s", async (charset) => {
    const source = manualSource();
    const iterator = lines(source.stream, { ...ANY, charset })[Symbol.asyncIterator]();
    for (const [written, value] of [
      ["\r", ""],
      ["\na\r", "a"],
      ["b\r", "b"],
    ]) {
      source.write(UTFS[charset](written));
      expect(await iterator.next()).toEqual({ value, done: false });
    }
    source.write(UTFS[charset]("\n"));
    source.end();
    expect((await iterator.next()).done).toBe(true);
  });

  it.each(Object.keys(UTFS))("keeps the LF of a CRLF from any later read, in %s", async (charset) => {
    const firstLines = [
      (reader) => reader.readLine({ ...ANY, charset }),
      async (reader) => {
        for await (const line of lines(reader, { ...ANY, charset })) return line;
      },
    ];
    for (const [text, rest] of [
      ["a\r\n\nb", "\nb"],
      ["a\r\u0a00\u010a", "\u0a00\u010a"],
      ["a\r", ""],
    ]) {
      for (const pieces of everySplit(UTFS[charset](text))) {
        for (const firstLine of firstLines) {
          const reader = new ByteReader(pieces);
          expect(await firstLine(reader)).toBe("a");
          expect(toText(await reader.bytes())).toBe(toText(UTFS[charset](rest)));
        }
      }
    }
  });

  it("forgets a CR at a rewind, and reports every byte as progress", async () => {
    const reader = new ByteReader(() => [toBytes("\na\r"), toBytes("\n")]);
    expect([await reader.readLine(ANY), await reader.readLine(ANY)]).toEqual(["", "a"]);
    await reader.rewind();
    let progress = 0;
    expect(await LINE_READS.batches(reader, { ...ANY, onProgress: (count) => (progress = count) })).toEqual(["", "a"]);
    expect(progress).toBe(4);
  });

  it("applies each readLine's own options, also to calls made together", async () => {
    for (const pieces of everySplit("a\rb\nc\r\n\xe9\n\xe9\n")) {
      const reader = new ByteReader(pieces);
      const options = [undefined, ANY, { charset: "windows-1251" }, { fallbackCharset: "latin1" }];
      expect(await Promise.all(options.map((given) => reader.readLine(given)))).toEqual(["a\rb", "c", "й", "é"]);
    }
  });
});
