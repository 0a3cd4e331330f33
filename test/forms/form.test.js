import { Readable } from "node:stream";
import { parseForm } from "bodywire";
import fc from "fast-check";
import { expect, it } from "vitest";
import { field, file, message, TYPE } from "../multipart/support.js";
import { everySplit, failureOf, inPieces, manualSource, onBothBackends, toBytes } from "../support/index.js";

const multipart = { contentType: TYPE };
const urlencoded = { contentType: "application/x-www-form-urlencoded" };

onBothBackends("parseForm on multipart", () => {
  it("gives fields and files in order, and skips a file input left empty", async () => {
    const photo = [
      "Content-Disposition: form-data; name=p; filename=p.png\r\nContent-Type: image/png\r\nContent-Transfer-Encoding: base64",
      "/wA=",
    ];
    const form = await parseForm(
      message([field("a", "1"), file("none", "", ""), photo, field("a", ""), field("__proto__", "x")]),
      multipart,
    );
    expect([...form].map(([name]) => name)).toEqual(["a", "p", "a", "__proto__"]);
    expect([form.get("a"), form.getAll("a"), form.get("none"), form.has("none"), form.has("p")]).toEqual([
      "1",
      ["1", ""],
      null,
      false,
      true,
    ]);
    const copy = form.toFormData().get("p");
    expect([copy.name, copy.type, [...new Uint8Array(await copy.arrayBuffer())]]).toEqual([
      "p.png",
      "image/png",
      [255, 0],
    ]);
  });

  it("reads what FormData writes", async () => {
    const text = fc.oneof(fc.string(), fc.string({ unit: "grapheme" }), fc.string({ minLength: 240, maxLength: 270 }));
    const name = text.filter((value) => !/\\|%(22|0A|0D)/.test(value));
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(name, text), { minLength: 1, maxLength: 40, size: "max" }),
        fc.nat(3000),
        async (entries, size) => {
          const data = new FormData();
          for (const entry of entries) data.append(...entry);
          const response = new Response(data);
          const pieces = inPieces(new Uint8Array(await response.arrayBuffer()), size + 1);
          const form = await parseForm(pieces, { contentType: response.headers.get("content-type") });
          expect([...form]).toEqual(entries);
          expect(form.getAll(entries[0][0])).toEqual(data.getAll(entries[0][0]));
        },
      ),
      { seed: 4, numRuns: 100 },
    );
  });

  it("takes the charset from the part, else from an earlier _charset_", async () => {
    const own = ["Content-Disposition: form-data; name=c\r\nContent-Type: text/plain; charset=utf-8", "\xc3\xa9"];
    const body = message([
      field("a", "\xef\xbb\xbf\xc3\xa9"),
      field("_charset_", "windows-1252"),
      field("b", "\x80"),
      own,
    ]);
    for (const pieces of everySplit(body)) {
      expect(Object.fromEntries(await parseForm(pieces, multipart))).toEqual({
        a: "\ufeffé",
        _charset_: "windows-1252",
        b: "€",
        c: "é",
      });
    }
  });

  it("hands files to onFile, and stops at its error", async () => {
    const body = message([file("f", "a.txt", "reed"), file("none", "", ""), field("z", "1")]);
    const form = await parseForm(body, { ...multipart, onFile: async (part) => ({ size: await part.skip() }) });
    expect([...form]).toEqual([
      ["f", { size: 4 }],
      ["z", "1"],
    ]);
    expect(() => form.toFormData()).toThrow(TypeError);

    const source = manualSource();
    source.write(body);
    await expect(parseForm(source.stream, { ...multipart, onFile: () => Promise.reject("full") })).rejects.toBe("full");
    expect(source.cancelled).toBe(true);
  });

  it("holds plain fields to the limits too", async () => {
    const body = message([field("a", "1"), field("b", "22"), field("c", "3")]);
    expect(await failureOf(parseForm(body, { ...multipart, maxParts: 2 }))).toMatchObject({
      limit: "maxParts",
      field: "c",
    });
    expect(await failureOf(parseForm(body, { ...multipart, maxFieldSize: 1 }))).toMatchObject({
      limit: "maxFieldSize",
      field: "b",
    });
    const sized = (size) => parseForm(message([field("a", "x".repeat(size))]), multipart);
    expect((await sized(1 << 20)).get("a")).toHaveLength(1 << 20);
    expect((await failureOf(sized((1 << 20) + 1))).limit).toBe("maxFieldSize");
  });

  it("holds 128 MiB, not counting files that onFile takes", async () => {
    const empty = message([file("f", "f", "")]);
    const filler = new Uint8Array(128 << 20);
    const sized = (size) => [empty.subarray(0, -12), filler.subarray(0, size - empty.length), empty.subarray(-12)];
    expect((await parseForm(sized(filler.length), multipart)).has("f")).toBe(true);
    expect((await failureOf(parseForm(sized(filler.length + 1), multipart))).limit).toBe("maxTotalSize");
    const onFile = (part) => part.skip();
    expect((await parseForm(sized(filler.length + 1), { ...multipart, onFile })).has("f")).toBe(true);

    const oneField = message([field("a", "x".repeat(1 << 20))]).subarray(0, -10);
    expect((await failureOf(parseForm(Array(129).fill(oneField), { ...multipart, onFile }))).limit).toBe(
      "maxTotalSize",
    );
  });

  it("refuses other types", async () => {
    expect(await failureOf(parseForm("{}", { contentType: "application/json" }))).toMatchObject({
      code: "bad-content-type",
      status: 415,
    });
  });
});

onBothBackends("parseForm on urlencoded", () => {
  it("agrees with URLSearchParams", async () => {
    const piece = fc.constantFrom(
      "a",
      "=",
      "&",
      "+",
      "%",
      "%2",
      "%26",
      "%3D",
      "%2B",
      "%25",
      "%C3%A9",
      "%EF%BB%BF",
      "%ff",
      "41",
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece), async (pieces) => {
        const text = pieces.join("");
        for (const split of everySplit(text))
          expect([...(await parseForm(split, urlencoded))]).toEqual([...new URLSearchParams(text)]);
      }),
      { seed: 8, numRuns: 300 },
    );
  });

  it("honours a charset", async () => {
    const declared = { contentType: "Application/X-WWW-Form-Urlencoded; charset=windows-1251" };
    expect((await parseForm("a=%EB%E5%F1", declared)).get("a")).toBe("лес");
    expect((await parseForm("_charset_=windows-1251&a=%EB%E5%F1", urlencoded)).get("a")).toBe("лес");
  });

  it.each([
    ["maxFieldSize", 3, "long-name=%41%42%43"],
    ["maxFieldSize", 3, "a=1%4"],
    ["maxParts", 2, "a=1&&b&"],
    ["maxTotalSize", 7, "a=1&b=2"],
  ])("takes %s at %i and refuses one less", async (limit, value, text) => {
    for (const pieces of everySplit(toBytes(text))) {
      await parseForm(pieces, { ...urlencoded, [limit]: value });
      expect((await failureOf(parseForm(pieces, { ...urlencoded, [limit]: value - 1 }))).limit).toBe(limit);
    }
  });
});

it("refuses a urlencoded body that other middleware has read, and takes one that is empty", async () => {
  const headers = { "content-type": urlencoded.contentType };
  const request = new Request("http://127.0.0.1/", { method: "POST", body: "a=1", headers });
  const [used, empty] = [[toBytes("a=1")], []].map((chunks) => Object.assign(Readable.from(chunks), { headers }));
  await Promise.all([request.text(), used.toArray(), empty.toArray()]);
  for (const input of [request, used]) {
    const { code, message } = await failureOf(parseForm(input));
    expect([code, message]).toEqual(["truncated", expect.stringContaining("middleware")]);
  }
  expect([...(await parseForm(empty))]).toEqual([]);
});

it("takes the byte order of a UTF-16 field from its mark, and names a field whose charset is unknown", async () => {
  const typed = (charset, value) =>
    message([[`${field("a")[0]}\r\nContent-Type: text/plain; charset=${charset}`, value]]);
  for (const value of ["\xfe\xff\0h\0i", "\xff\xfeh\0i\0"]) {
    expect((await parseForm(typed("UTF-16", value), multipart)).get("a")).toBe("\ufeffhi");
  }
  expect(await failureOf(parseForm(typed("tidal", "\xe9"), multipart))).toMatchObject({
    code: "unsupported",
    field: "a",
  });
});

it("counts long text with invalid bytes twice against the default limit", async () => {
  const fieldsOf = (character) => Array(66).fill(toBytes(`a=${character.repeat(1 << 20)}&`));
  expect((await parseForm(fieldsOf("e"), urlencoded)).getAll("a").length).toBe(66);
  expect((await failureOf(parseForm(fieldsOf("\xe9"), urlencoded))).limit).toBe("maxTotalSize");
}, 30000);
