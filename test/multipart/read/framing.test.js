import { MultipartParser } from "bodywire";
import fc from "fast-check";
import { expect, it } from "vitest";
import { everySplit, inPieces, onBothBackends, seededBytes, toBytes, toText } from "../../support/index.js";
import { field, file, message, parseAsync, parseSync } from "../support.js";

/** Parses at every split, synchronously and not, and returns the one outcome. */
async function outcomeOf(text, limits = {}) {
  const whole = parseSync([toBytes(text)], "b", limits);
  for (const pieces of everySplit(text)) {
    expect(parseSync(pieces, "b", limits)).toEqual(whole);
    expect(await parseAsync(pieces, { boundary: "b", ...limits })).toEqual(whole);
  }
  return { ...whole, bodies: whole.parts.map(({ body }) => body) };
}

const form = (...parts) => toText(message(parts, "b"));

onBothBackends("framing", () => {
  it.each([
    ["a BOM before the first delimiter", "\xef\xbb\xbf--b\r\n\r\none\r\n--b--", ["one"]],
    ["look-alikes", "--b\r\n\r\n--bX\r\n--b-x\r\n--b-\r\n--b\0\r\n--b--", ["--bX\r\n--b-x\r\n--b-\r\n--b\0"]],
    ["a look-alike in the preamble", "--bb\n--b-\n--b\r\n\r\none\r\n--b--", ["one"]],
    ["a last CR in an LF message", "--b\n\na\r\n--b--\n", ["a\r"]],
    ["empty parts without a blank line", "--b\r\nA: 1\r\n--b\r\n--b \r\nA: 1\r\n--b--", ["", "", ""]],
    ["a header that starts like a delimiter", "--b\r\n--bx: 1\r\n-: 2\r\n\r\none\r\n--b--", ["one"]],
    ["a delimiter in the epilogue", "--b\r\n\r\none\r\n--b--\n--b\r\n\r\ntwo\r\n--b--", ["one"]],
  ])("accepts %s", async (_, text, bodies) => {
    expect(await outcomeOf(text)).toMatchObject({ bodies, ended: bodies.length, error: undefined });
  });

  it.each([
    ["text after a delimiter", "--b\r\n\r\none\r\n--b junk\r\n\r\n--b--", 16],
    ["text after the closing delimiter", "--b\r\n\r\none\r\n--b--junk", 17],
    ["a lone CR after a delimiter", "--b\r\n\r\none\r\n--b\rx", 16],
    ["a later delimiter with another line end", "--b\r\n\r\none\r\n--b\n\ntwo\r\n--b--", 15],
    ["a header line with another line end", "--b\r\n\r\none\r\n--b\r\nA: 1\n\ntwo\r\n--b--", 21],
    ["a NUL in a header", "--b\r\n\r\none\r\n--b\r\nA: \0\r\n\r\n\r\n--b--", 17],
    ["a blank before the colon", "--b\r\n\r\none\r\n--b\r\nA : 1\r\n\r\n\r\n--b--", 17],
    ["two content types", "--b\r\n\r\none\r\n--b\r\nContent-Type: a/b\r\ncontent-type: c/d\r\n\r\n\r\n--b--", 17],
  ])("refuses %s, after the good part", async (_, text, offset) => {
    expect(await outcomeOf(text)).toMatchObject({ bodies: ["one"], error: { code: "malformed", offset } });
  });

  it("finds every cut before the closing delimiter", () => {
    const bytes = message([field("a", "1"), file("f", "f.bin", "reed\r\n--se")]);
    for (let size = 0; size < bytes.length - 2; size++) {
      expect(parseSync([bytes.subarray(0, size)]).error).toMatchObject({ code: "truncated", offset: size });
    }
  });

  it.each([
    ["", /empty.*middleware/],
    ["--other\r\n\r\nx\r\n--other--", /"b" never appears.*--other/],
    [btoa(form(field("a", "1"))), /base64/],
    ['--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n1', /before its closing delimiter/],
  ])("names the cause of truncation in %j", async (text, cause) => {
    expect((await outcomeOf(text)).error.message).toMatch(cause);
  });

  it("lets a live stream end between parts, and only there", async () => {
    const limits = { allowUnclosed: true };
    for (const ending of ["", "\r", "\r\n"]) {
      expect(await outcomeOf(`--b\r\n\r\none\r\n--b${ending}`, limits)).toMatchObject({ ended: 1, error: undefined });
    }
    for (const ending of ["", "\r\n", "\r\n--b-", "\r\n--b\r\nA"]) {
      expect((await outcomeOf(`--b\r\n\r\none${ending}`, limits)).error.code).toBe("truncated");
    }
  });

  it.each([
    ["maxParts", 2, form(field("a", ""), field("z", "")), "z"],
    ["maxFiles", 2, form(file("a", "a", ""), file("empty", "", ""), file("z", "", "x")), "z"],
    ["maxFieldSize", 3, form(file("a", "a", "12345"), field("z", "123")), "z"],
    ["maxFileSize", 3, form(field("a", "12345"), file("z", "z", "123")), "z"],
    ["maxHeaderSize", 44, form(field("a", "1")), undefined],
    ["maxHeaderSize", 13, "--b\r\n--A: 1234\r\n\r\n\r\n--b--", undefined],
    ["maxHeaderSize", 3, "--b \t \r\n\r\n\r\n--b--", undefined],
    ["maxTotalSize", 15, "--b\r\n\r\n1\r\n--b--", undefined],
    ["maxPreambleSize", 5, "12345\r\n--b--", undefined],
    ["maxEpilogueSize", 5, "--b--\r\n12345", undefined],
    ["maxBoundarySize", 1, "--b--", undefined],
  ])("takes %s at %i and refuses one less", async (limit, value, text, field) => {
    expect((await outcomeOf(text, { [limit]: value })).error).toBe(undefined);
    expect((await outcomeOf(text, { [limit]: value - 1 })).error).toMatchObject({ code: "limit", limit, field });
  });

  it.each([
    ["maxParts", (extra) => `${"--b\r\n".repeat(10_000 + extra)}--b--`],
    ["maxHeaderSize", (extra) => `--b\r\nA: ${"a".repeat(16384 - 7 + extra)}\r\n\r\n--b--`],
    ["maxPreambleSize", (extra) => `${"a".repeat((1 << 20) + extra)}\r\n--b--`],
    ["maxEpilogueSize", (extra) => `--b--\r\n${"a".repeat((1 << 20) + extra)}`],
  ])("has the documented default for %s", (limit, make) => {
    expect(parseSync([toBytes(make(0))], "b").error).toBe(undefined);
    expect(parseSync([toBytes(make(1))], "b").error.limit).toBe(limit);
  });

  it("takes a boundary of 256 bytes by default, and refuses senseless limits", () => {
    const withBoundary = (size) => parseSync([message([], "b".repeat(size))], "b".repeat(size)).error?.limit;
    expect([withBoundary(256), withBoundary(257)]).toEqual([undefined, "maxBoundarySize"]);
    for (const maxParts of [-1, 0.5, Number.NaN, "3", null])
      expect(() => parseSync([], "b", { maxParts })).toThrow(/maxParts/);
  });

  it("finds a delimiter at every position around the end of a window", () => {
    for (const boundary of ["b", "----WebKitFormBoundaryq7ZtR2mVxK9cLd4A"]) {
      const overhead = message([field("a", "")], boundary).length;
      for (let size = 65536 - overhead - 120; size < 65536; size++) {
        const parts = [field("a", "\r\n-".repeat(size).slice(0, size)), field("m", "1"), field("z", "2")];
        const bodies = parseSync([message(parts, boundary)], boundary).parts.map(({ body }) => body);
        expect(bodies).toEqual(parts.map(([, content]) => content));
      }
    }
  });

  it("gives back whatever was written, however it is cut", async () => {
    const inputs = fc.stringMatching(/^[a-z0-9-]{1,70}$/).chain((boundary) => {
      const delimiter = `\r\n--${boundary}`;
      const nearMiss = fc.nat(delimiter.length).map((size) => `${delimiter.slice(0, size)}#`);
      const noise = fc.tuple(fc.nat(40_000), fc.nat()).map(([size, seed]) => toText(seededBytes(size, seed)));
      const content = fc.array(fc.oneof(nearMiss, nearMiss, noise), { maxLength: 6 }).map((all) => `.${all.join("")}`);
      const part = fc
        .tuple(fc.boolean(), content)
        .map(([isFile, text]) => (isFile ? file("f", "f", text) : field("a", text)));
      return fc.tuple(fc.constant(boundary), fc.array(part), fc.constantFrom(61, 1460, 65536, 1e7));
    });
    await fc.assert(
      fc.asyncProperty(inputs, async ([boundary, parts, size]) => {
        const outcome = await parseAsync(inPieces(message(parts, boundary), size), { boundary });
        expect(outcome.parts.map(({ body }) => body)).toEqual(parts.map(([, content]) => content));
        expect(outcome.error).toBe(undefined);
      }),
      { seed: 2, numRuns: 100 },
    );
  });
});

onBothBackends("MultipartParser", () => {
  const quiet = { onPart() {}, onData() {}, onPartEnd() {} };

  it("keeps no reference to a chunk", () => {
    const parts = [field("a", "1\r\n--sea"), file("f", "f.bin", "reed")];
    function* reusing(size) {
      const buffer = new Uint8Array(size);
      for (const piece of inPieces(message(parts), size)) {
        buffer.set(piece);
        yield buffer.subarray(0, piece.length);
        buffer.fill(0);
      }
    }
    for (let size = 1; size < 80; size++) expect(parseSync(reusing(size))).toEqual(parseSync([message(parts)]));
  });

  it("runs many parsers in turn, and others inside their handlers", () => {
    const runs = Array.from({ length: 50 }, (_, id) => {
      const boundary = `${id}-`.repeat(id + 1);
      const parts = Array.from({ length: 20 }, (_, i) => field(`n${id}.${i}`, `${id}\r\n`.repeat(i * 20)));
      const seen = [];
      const parser = new MultipartParser(boundary, {
        ...quiet,
        onPart(head) {
          expect(parseSync([message([field("inner", "x"), field("more", "y")])]).ended).toBe(2);
          seen.push(field(head.name, ""));
        },
        onData(bytes) {
          seen.at(-1)[1] += toText(bytes);
        },
      });
      return { parser, parts, seen, pieces: inPieces(message(parts, boundary), 2500) };
    });
    while (runs.some(({ pieces }) => pieces.length > 0)) {
      for (const { parser, pieces } of runs) if (pieces.length > 0) parser.write(pieces.shift());
    }
    for (const { parser, parts, seen } of runs) {
      parser.end();
      expect(seen).toEqual(parts);
    }
  });

  it("throws a handler's error again at every later call", () => {
    const onPart = () => {
      throw new Error("refused");
    };
    const parser = new MultipartParser("seam", { ...quiet, onPart });
    expect(() => parser.write(message([field("a", "1")]))).toThrow("refused");
    expect(() => parser.end()).toThrow("refused");
  });

  it("refuses a write after the end", () => {
    const parser = new MultipartParser("seam", quiet);
    parser.write(message([]));
    parser.end();
    expect(() => parser.write(toBytes("x"))).toThrow(expect.objectContaining({ code: "closed" }));
  });
});
