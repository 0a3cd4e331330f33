// What real senders write, rightly or wrongly: none of it may be lost or changed without an error.

import { lines, MultipartParser, parseBoundary, parseMultipart } from "bodywire";
import { expect, it } from "vitest";
import { everySplit, failureOf, manualSource, onBothBackends, toBytes, toText } from "../../support/index.js";
import { field, file, message, parseAsync, parseSync } from "../support.js";

const FORM = "multipart/form-data; boundary=seam";
const MIXED = "multipart/mixed; boundary=seam";
const HEAD = 'Content-Disposition: form-data; name="a"\r\n\r\n';
const ONE = `--seam\r\n${HEAD}1\r\n`;

/** Runs `read` at every split, and returns the one result. */
async function atEverySplit(body, read) {
  const whole = await read([typeof body === "string" ? toBytes(body) : body]);
  for (const pieces of everySplit(body)) expect(await read(pieces)).toEqual(whole);
  return whole;
}

const outcomeOf = (body, contentType, options) =>
  atEverySplit(body, (pieces) => parseAsync(pieces, { contentType, ...options }));

function textsOf(parts, options) {
  return atEverySplit(message(parts), async (pieces) => {
    const texts = [];
    for await (const part of parseMultipart(pieces, { contentType: FORM, ...options })) {
      texts.push([part.filename ?? part.name, await part.text().catch((error) => `${error.code} in ${error.field}`)]);
    }
    return texts;
  });
}

it.each([
  ["multipart/form-data, boundary=a", "a"],
  ["multipart/form-data; charset=utf-8,Boundary=a", "a"],
  ["multipart/form-data; boundary=a, multipart/form-data; boundary=a", "a"],
  ['multipart/form-data; boundary="a",Multipart/Form-Data;boundary=a', "a"],
  ["multipart/form-data, multipart/form-data; boundary=a", "a"],
  ["multipart/form-data; boundary=a, multipart/form-data", "a"],
  ["multipart/form-data; boundary=a,b/c", "a,b/c"],
  ['multipart/form-data; boundary="a, text/plain"', "a, text/plain"],
  ['multipart/related; type="a, boundary=b"; boundary=c', "c"],
  ["multipart/form-data; boundary=a, multipart/form-data; boundary=b", null],
  ["multipart/form-data; boundary=a, boundary=b", null],
  ["multipart/form-data; boundary=a, multipart/mixed; boundary=a", null],
  ["multipart/form-data; boundary=a, application/json", null],
  ["multipart/form-data; boundary=a, image/png", null],
  ["application/json, multipart/form-data; boundary=a", null],
  ["multipart/form-data; charset=gbk; boundary=a, multipart/form-data; charset=utf-8", null],
])("reads the Content-Type %s", async (contentType, boundary) => {
  expect(parseBoundary(contentType)).toBe(boundary);
  expect((await parseAsync(`--${boundary}--`, { contentType })).error?.code).toBe(
    boundary ? undefined : "bad-content-type",
  );
});

onBothBackends("no part vanishes", () => {
  it.each([
    ["an indented first delimiter", `  ${ONE}${ONE}--seam--`, 10, /before the first/],
    ["a first delimiter without its dashes", `seam\r\n${HEAD}1\r\n${ONE}--seam--`, 6, /before the first/],
    ["a part before only the closing delimiter", `x${ONE}--seam--`, 9, /before the first/],
    ["a closing delimiter after each part", `${ONE}--seam--\r\n${ONE}--seam--`, 73, /after the closing/],
    ["a closing delimiter between parts", `${ONE}--seam--\r\n${HEAD}2\r\n--seam--`, 65, /after the closing/],
  ])("refuses %s in a form", async (_, body, offset, cause) => {
    const outcome = await outcomeOf(body, FORM);
    expect(outcome.error).toMatchObject({ code: "malformed", offset, message: expect.stringMatching(cause) });
    // With only a boundary, the lost part's own header shows that this is a form.
    expect(await atEverySplit(body, parseSync)).toEqual(outcome);
    expect(await outcomeOf(body, undefined, { boundary: "seam" })).toEqual(outcome);
    expect((await outcomeOf(body, MIXED)).error).toBe(undefined);
  });

  it.each([
    ["a second closing delimiter", `${ONE}--seam--\r\n--seam--\r\n`],
    ["a header before the boundary", `x\r\nContent-Disposition: inline\r\nContent-Type: ${FORM}\r\n\r\n${ONE}--seam--`],
    ["a header without the boundary", `${ONE}--seam--\r\nContent-Disposition: form-data`],
  ])("skips %s", async (_, body) => {
    expect(await outcomeOf(body, FORM)).toMatchObject({ ended: 1, error: undefined });
  });

  it("takes an attachment in the epilogue for a lost part only if it knows of the form", async () => {
    const body = `${ONE}--seam--\r\n--seam\r\ncontent-disposition: attachment\r\n`;
    expect((await outcomeOf(body, FORM)).error.code).toBe("malformed");
    expect((await atEverySplit(body, parseSync)).error).toBe(undefined);
  });

  it.each([
    `\r\n${HEAD}2\r\n--seam--`,
    " \t\r\n\r\n\r\n--seam--",
    "\n\n2\r\n--seam--",
    "\r\n--seam--",
    "--\r\n",
    "-- ",
    "--",
  ])("refuses a delimiter after a bare LF, followed by %j", async (rest) => {
    for (const contentType of [FORM, MIXED]) {
      const { parts, ended, error } = await outcomeOf(`${ONE}--seam\r\n${HEAD}x\n--seam${rest}`, contentType);
      expect([parts.map(({ body }) => body), ended]).toEqual([["1", "x\n"], 1]);
      expect(error).toMatchObject({ code: "malformed", offset: 108, message: expect.stringMatching(/bare LF/) });
    }
  });

  it.each(["x", " \t x", "-", "--x", "-- x", "\rx", "\r"])(
    "keeps %j after a bare LF and the boundary",
    async (rest) => {
      const { parts, error } = await outcomeOf(`--seam\r\n${HEAD}\n--seam${rest}\r\n--seam--`, FORM);
      expect([parts[0].body, error]).toEqual([`\n--seam${rest}`, undefined]);
    },
  );

  it("notices a bare LF in a long text without any CR", async () => {
    const prose = "the tide came in\n".repeat(3000);
    const body = toBytes(`--seam\r\n${HEAD}${prose}--seam\n${prose}\r\n--seam--`);
    for (let round = 0; round < 20; round++) expect(parseSync([body]).error.offset).toBe(51 + prose.length);
  });

  it("does not hold back a line that ends in LF", async () => {
    const source = manualSource();
    source.write("--seam\r\n\r\nfirst\n");
    const { value: part } = await parseMultipart(source.stream, { contentType: MIXED }).next();
    expect(await part.readLine()).toBe("first");
  });
});

onBothBackends("a part's Content-Length", () => {
  const sized = (size, content) => `--seam\r\nContent-Length: ${size}\r\n\r\n${content}\r\n--seam`;

  it.each([
    ["a part", sized(3, "one"), MIXED, 1],
    ["an empty part", sized(0, ""), MIXED, 1],
    ["a part of an LF message", sized(3, "one").replaceAll("\r", ""), MIXED, 1],
    ["a part of an unknown subtype", sized(3, "one"), undefined, 1],
    ["no part that is longer", sized(2, "one"), MIXED, 0],
    ["no part that is shorter", sized(4, "one"), MIXED, 0],
    ["no part if it is not a number", sized("0x3", "one"), MIXED, 0],
    ["no part of a form", sized(3, "one"), FORM, 0],
  ])("ends %s at the boundary's last byte", async (_, body, contentType, ended) => {
    const outcome = await outcomeOf(body, contentType, { boundary: "seam" });
    expect(outcome).toMatchObject({ ended, error: { code: "truncated" } });
  });

  it("never moves a delimiter", async () => {
    const { parts, error } = await outcomeOf(
      `${sized(15, "a")}\r\n\r\nb\r\n--seam\r\n${sized(1, "ccc").slice(8)}--`,
      MIXED,
    );
    expect([parts.map(({ body }) => body), error]).toEqual([["a", "b", "ccc"], undefined]);
  });

  it("makes a look-alike there a fault, since the part has ended", async () => {
    const body = `${sized(3, "one")}x\r\n--seam--`;
    expect(await outcomeOf(body, MIXED)).toMatchObject({ ended: 1, error: { code: "malformed" } });
    expect(await outcomeOf(body, FORM)).toMatchObject({ parts: [{ body: "one\r\n--seamx" }], error: undefined });
  });
});

onBothBackends("a Content-Disposition", () => {
  const read = (parameters) => outcomeOf(message([[`Content-Disposition: form-data; ${parameters}`, ""]]), FORM);

  it.each([
    ['name="a"; NAME=a; filename=f; filename="f"', "a", "f"],
    ["name=a\r\nContent-Disposition: form-data; name=a", "a", null],
    ["name=username=x", "username=x", null],
    ['name="a filename=b"', "a filename=b", null],
    ['name=a; filename="x\\ y\\\tz\\".txt"', "a", 'x y\tz".txt'],
    ['name=a; filename="C:\\ d\\x.txt"', "a", "C:\\ d\\x.txt"],
    ["name=a; filename*=utf-8''\"b c\"; filename=f", "a", "f"],
    ["name=a; filename=f; filename*=\"utf-8''b", "a", "f"],
    ['filename*="utf-8\'\'b; filename="f"; name=a', "a", "f"],
    ["name=a; filename=f; filename*0*=utf-8''b; filename*1=c\"", "a", "f"],
    ["name=a; filename=f; filename*=", "a", "f"],
    ["name=a; filename*0*=utf-8''%C3; filename*1*=%A9; filename*2=%41", "a", "é%41"],
    ['name="=?UTF-8?b?w6k=?="; filename="=?iso-8859-1*fr?Q?caf=E9_noir?="', "é", "café noir"],
    ['name="=?utf-8?Q?=C3?= =?utf-8?B?qQ==?==?koi8-r?Q?=C4?="', "éд", null],
    ['name="x =?utf-8?Q?a?="; filename="=?utf-8?Q?a?=.txt"', "x =?utf-8?Q?a?=", "=?utf-8?Q?a?=.txt"],
    ['name="=?tidal?Q?a?="; filename="=?utf-8?B?*?="', "=?tidal?Q?a?=", "=?utf-8?B?*?="],
    ['name="=?utf-8?Q?=E9?="; filename="=?utf-8?Q?%22?="', "=?utf-8?Q?=E9?=", '"'],
  ])("may be %s", async (parameters, name, filename) => {
    expect(await read(parameters)).toMatchObject({ parts: [{ name, filename }], error: undefined });
  });

  it.each([
    ["name=a filename=b", /semicolon/],
    ["name=a,filename=b", /semicolon/],
    ["filename=b\tNAME = a", /semicolon/],
    ["name=a filename*=utf-8''b", /semicolon/],
    ["name=a; filename*=utf-8''\"b\"", /quote/],
    ["name=a\r\nContent-Disposition: form-data; name=b", /more than one/],
  ])("may not be %s", async (parameters, cause) => {
    expect((await read(parameters)).error).toMatchObject({ code: "malformed", message: expect.stringMatching(cause) });
  });
});

onBothBackends("charsets", () => {
  const parts = [field("\xc4", "\xc4"), file("f", "\xc4", "\xc3\xa9"), field("\xc3\xa9", "x")];
  const inKoi8 = [
    ["д", "д"],
    ["д", "é"],
    ["é", "x"],
  ];

  it("of the form cover fields and names, and not the content of files", async () => {
    expect(await textsOf(parts, { contentType: `${FORM}; charset=koi8-r` })).toEqual(inKoi8);
    const labelled = await textsOf([field("_charset_", "koi8-r"), ...parts], { contentType: `${FORM}; charset=gbk` });
    expect(labelled.slice(1)).toEqual(inKoi8);
  });

  it("come from the options too", async () => {
    expect(await textsOf(parts, { fallbackCharset: "koi8-r" })).toEqual(inKoi8);
    expect(await textsOf(parts, { charset: "koi8-r" })).toEqual(inKoi8.with(1, ["д", "ц╘"]));
    expect((await textsOf(parts, { invalid: "error" }))[0]).toEqual(["Ä", "malformed in Ä"]);
    expect(() => parseMultipart("", { invalid: "ignore" })).toThrow(TypeError);
  });

  it("give way to a BOM in a part that is no form's field", async () => {
    expect(await textsOf([["Content-Type: text/plain; charset=koi8-r", "\xff\xfea\0"]])).toEqual([[null, "a"]]);
  });

  it("apply to lines, behind the transfer encoding", async () => {
    const head = "Content-Type: text/csv; charset=koi8-r\r\nContent-Transfer-Encoding: base64";
    const found = await atEverySplit(message([[head, btoa("\xc4\n\xc1")]]), async (pieces) => {
      const all = [];
      for await (const part of parseMultipart(pieces, { contentType: FORM }))
        for await (const line of lines(part)) all.push(line);
      return all;
    });
    expect(found).toEqual(["д", "а"]);
  });
});

onBothBackends("a transferred buffer", () => {
  const transfer = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });
  const twoFiles = () => message([file("a", "a", "x".repeat(100)), file("b", "b", "y".repeat(100))]);

  it("makes a later part fail, and not come out empty", async () => {
    const parts = parseMultipart(twoFiles(), { contentType: FORM });
    transfer(await (await parts.next()).value.read());
    await expect(async () => (await parts.next()).value.bytes()).rejects.toThrow(/transferred/);
  });

  it("stops the synchronous parser", () => {
    const parser = new MultipartParser("seam", { onPart() {}, onData: transfer, onPartEnd() {} });
    expect(() => parser.write(twoFiles())).toThrow(/transferred/);
  });

  it("does no harm if nothing else was in it", () => {
    let text = "";
    const onData = (bytes) => {
      text += toText(bytes);
      transfer(bytes);
    };
    const parser = new MultipartParser("seam", { onPart() {}, onData, onPartEnd() {} });
    for (const piece of ["--seam\r\n\r\n", "one", "two", "\r\n--seam--"]) parser.write(toBytes(piece));
    parser.end();
    expect(text).toBe("onetwo");
  });
});

it("undoes a Content-Encoding with a decoder of the user's", async () => {
  const request = () => ({
    headers: { "Content-Type": FORM, "Content-Encoding": "flip" },
    body: message([field("a", "1")]).reverse(),
  });
  async function* flip(source) {
    yield (await source.bytes()).slice().reverse();
  }
  expect((await parseAsync(request(), { codings: { flip } })).parts).toMatchObject([{ name: "a", body: "1" }]);
  expect((await failureOf(parseMultipart(request()).next())).code).toBe("unsupported");
});

it("reads a part that another copy of the package made", async () => {
  const other = await import("../../../build/lib/multipart/read/parse-multipart.js?copy");
  const head = "Content-Type: multipart/mixed; boundary=in\r\nContent-Transfer-Encoding: base64";
  const body = message([[head, btoa(toText(message([field("a", "1")], "in")))]]);
  const { value: part } = await other.parseMultipart(body, { contentType: FORM }).next();
  expect((await parseAsync(part, {})).parts).toMatchObject([{ name: "a", body: "1" }]);
});
