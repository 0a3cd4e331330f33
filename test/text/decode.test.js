import { gzipSync } from "node:zlib";
import { ByteReader, decodeContent, events, lines, parseMultipart, readRequest, readResponse } from "bodywire";
import { describe, expect, it } from "vitest";
import { everySplit, failureOf, onBothBackends, toBytes, toText } from "../support/index.js";
import { LINE_READS, UTFS } from "./support.js";

const SAMPLE = "é 潮 🌊 \ufffd";

/** Every method that makes text, given a source of one line. */
const READS = {
  text: (source, options) => new ByteReader(source).text(options),
  ...Object.fromEntries(
    Object.entries(LINE_READS).map(([way, read]) => [way, async (...given) => (await read(...given)).join("\n")]),
  ),
};

async function messageBody(read, start, headers, content) {
  const message = await read(
    new ByteReader(toBytes(`${start}\r\n${headers}\r\nContent-Length: ${content.length}\r\n\r\n${content}`)),
  );
  return message.body;
}

const responseBody = (headers, content, options) =>
  messageBody((wire) => readResponse(wire, options), "HTTP/1.1 200 OK", headers, content);
const requestBody = (headers, content) => messageBody(readRequest, "POST / HTTP/1.1\r\nHost: a", headers, content);
const labelled = (charset) => `Content-Type: text/plain; charset=${charset}`;

async function onlyPart(headers, content, options) {
  const wire = toBytes(`--b\r\nContent-Disposition: form-data; ${headers}\r\n\r\n${content}\r\n--b--\r\n`);
  return (await parseMultipart(wire, { boundary: "b", ...options }).next()).value;
}

onBothBackends("text", () => {
  describe.each(Object.entries(READS))("%s", (_, read) => {
    it.each(Object.keys(UTFS))("lets a BOM of %s win over the option, and drops it", async (charset) => {
      for (const pieces of everySplit(UTFS[charset](`\ufeff${SAMPLE}`))) {
        expect(await read(pieces, { charset: "koi8-r", invalid: "error" })).toBe(SAMPLE);
      }
    });

    it.each(Object.keys(UTFS))("reads %s by its label", async (charset) => {
      for (const pieces of everySplit(UTFS[charset](SAMPLE))) expect(await read(pieces, { charset })).toBe(SAMPLE);
    });

    it("takes the option before the label, and the label before the fallback", async () => {
      const body = () => responseBody(labelled("windows-1251"), "\xeb\xe5\xf1");
      expect(await read(await body(), { charset: "latin1" })).toBe("ëåñ");
      expect(await read(await body(), { fallbackCharset: "latin1" })).toBe("лес");
      const asUtf8 = await responseBody(labelled("utf-8"), "\xe9");
      expect(await read(asUtf8, { fallbackCharset: "latin1" })).toBe("\ufffd");
    });

    it("lets valid UTF-8 win over a request's Latin-1 or ASCII, and over no other label", async () => {
      for (const label of ["ISO-8859-1", "latin1", "us-ascii", "ANSI_X3.4-1968", "cp819"]) {
        expect(await read(await requestBody(labelled(label), "Zo\xc3\xab"))).toBe("Zoë");
        expect(await read(await requestBody(labelled(label), "Zo\xeb"))).toBe("Zoë");
        expect(await read(await responseBody(labelled(label), "Zo\xc3\xab"))).toBe("ZoÃ«");
        expect(await read(toBytes("Zo\xc3\xab"), { charset: label })).toBe("ZoÃ«");
      }
      for (const label of ["windows-1252", "iso-8859-15"]) {
        expect(await read(await requestBody(labelled(label), "Zo\xc3\xab"))).toBe("ZoÃ«");
      }
    });

    it("falls back only for invalid UTF-8, which a U+FFFD that was sent is not", async () => {
      const options = { fallbackCharset: "windows-1252", invalid: "error" };
      for (const pieces of everySplit(Buffer.from(SAMPLE))) expect(await read(pieces, options)).toBe(SAMPLE);
      for (const pieces of everySplit("\xc3\xa9 \x80")) expect(await read(pieces, options)).toBe("Ã© €");
    });

    it.each([
      ["a stray byte", "ab\xff", 2],
      ["a cut character", "\xc3\xa9\xf0\x9f\x8c\x8a\xe2\x82", 6],
      ["a cut U+FFFD after a whole one", "\xef\xbf\xbd\xef\xbf", 3],
      ["a surrogate, after a BOM and a line", "\xef\xbb\xbfa\r\nb\xed\xa0\x80", 7],
    ])("gives the offset of %s", async (_, input, offset) => {
      for (const pieces of everySplit(input)) {
        expect(await failureOf(read(pieces, { invalid: "error" }))).toMatchObject({ code: "malformed", offset });
      }
    });

    it.each([
      [{ charset: "utf-8" }, "\xff"],
      [{ charset: "shift_jis" }, "\x8e"],
      [{ fallbackCharset: "shift_jis" }, "\x8e"],
      [{ charset: "utf-16le" }, "\x00\xd8"],
      [{ charset: "utf-16be" }, "a"],
      [{ charset: "utf-32le" }, "\x00\x00\x11\x00"],
      [{ charset: "utf-32be" }, "\x00\x00\xd8\x3c"],
      [{ charset: "utf-32" }, "\x00\x00a"],
    ])("under %j, replaces or refuses %j", async (options, input) => {
      for (const pieces of everySplit(input)) {
        expect(await read(pieces, { ...options, invalid: "replace" })).toBe("\ufffd");
        expect((await failureOf(read(pieces, { ...options, invalid: "error" }))).code).toBe("malformed");
      }
    });

    it("refuses a body that is still compressed, and leaves its bytes", async () => {
      const compressed = toText(gzipSync("tide"));
      const body = await responseBody("Content-Encoding: gzip", compressed, { decode: false });
      expect((await failureOf(read(body))).code).toBe("unsupported");
      expect(await read(decodeContent(body, "gzip"))).toBe("tide");
    });

    it.each([{ charset: 8 }, { fallbackCharset: true }, { invalid: "fatal" }])(
      "refuses the option %j before reading",
      async (options) => {
        const reader = new ByteReader("tide");
        await expect(read(reader, options)).rejects.toThrow(TypeError);
        expect(await reader.text()).toBe("tide");
      },
    );
  });

  describe.each(Object.entries({ ...LINE_READS, text: async (part) => (await part.text()).split("\n") }))(
    "a part, by %s",
    (_, read) => {
      it("has its transfer encoding undone, and then its charset", async () => {
        const headers = `name=f; filename=a\r\n${labelled("windows-1251")}\r\nContent-Transfer-Encoding`;
        expect(await read(await onlyPart(`${headers}: base64`, "6+Xx\r\nCmI="))).toEqual(["лес", "b"]);
        expect(await read(await onlyPart(`${headers}: quoted-printable`, "=EB=\r\n=E5=F1\nb"))).toEqual(["лес", "b"]);
      });

      it("keeps a BOM if it is a field, where only a bare UTF-16 label takes the byte order from it", async () => {
        expect(await read(await onlyPart("name=f; filename=a", "\xef\xbb\xbfx"))).toEqual(["x"]);
        expect(await read(await onlyPart("name=f", "\xef\xbb\xbfx"))).toEqual(["\ufeffx"]);
        expect(await read(await onlyPart(`name=f\r\n${labelled("latin1")}`, "\xff\xfex"))).toEqual(["ÿþx"]);
        expect(await read(await onlyPart(`name=f\r\n${labelled("UTF-16")}`, "\xfe\xff\0x"))).toEqual(["\ufeffx"]);
      });

      it("follows the parser's options, and is named by an error", async () => {
        expect(await read(await onlyPart("name=f; filename=a", "\x80", { fallbackCharset: "cp1252" }))).toEqual(["€"]);
        const part = await onlyPart("name=f", "a\x80", { invalid: "error" });
        expect(await failureOf(read(part))).toMatchObject({ code: "malformed", field: "f", offset: 1 });
      });
    },
  );

  it("goes on in an encoded part after the lines that were read", async () => {
    const part = await onlyPart("name=f\r\nContent-Transfer-Encoding: base64", btoa("a\nb\nc\nd"));
    for await (const _ of lines(part)) break;
    expect([await part.readLine(), await part.text()]).toEqual(["b", "c\nd"]);
  });

  it("refuses compressed bytes as JSON and as events too", async () => {
    const body = await responseBody("Content-Encoding: br", "\x0b\x00\x801\x03", { decode: false });
    expect((await failureOf(body.json())).code).toBe("unsupported");
    expect((await failureOf(events(body)[Symbol.asyncIterator]().next())).code).toBe("unsupported");
    expect(await body.bytes()).toHaveLength(5);
  });

  it("reads the rest in the charset that a BOM gave to an earlier line", async () => {
    const reader = new ByteReader(UTFS["utf-32be"]("\ufeffhigh\n潮"));
    expect([await reader.readLine(), await reader.text()]).toEqual(["high", "潮"]);
  });
});

describe("json", () => {
  it.each(Object.keys(UTFS))("recognises %s, with a BOM or by its zero bytes", async (charset) => {
    for (const value of [1, "一", "Ā", { a: SAMPLE }]) {
      for (const bom of ["", "\ufeff"]) {
        const bytes = UTFS[charset](bom + JSON.stringify(value));
        expect(await new ByteReader(bytes).json()).toEqual(value);
        expect(await (await responseBody(labelled("utf-8"), toText(bytes))).json()).toEqual(value);
      }
    }
  });

  it("takes the text options", async () => {
    const json = (options) => new ByteReader(toBytes('"\xe9"')).json(options);
    expect(await json({ charset: "windows-1251" })).toBe("й");
    expect(await json({ fallbackCharset: "latin1" })).toBe("é");
    expect(await failureOf(json({ invalid: "error" }))).toMatchObject({ code: "malformed", offset: 1 });
  });
});
