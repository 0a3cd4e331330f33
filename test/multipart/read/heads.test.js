import { parseBoundary, parseMultipart } from "bodywire";
import { describe, expect, it } from "vitest";
import { everySplit, failureOf, onBothBackends, toText } from "../../support/index.js";
import { firstPart, message, parseAsync, parseSync } from "../support.js";

const withDisposition = (value) => firstPart(`Content-Disposition: ${value}`);

onBothBackends("names", () => {
  it.each([
    ['form-data; name="a%0d%25%22"', 'a%0d%25"', null],
    ['attachment; filename="9%22"', null, "9%22"],
    ['name="a"; filename = "b"', "a", "b"],
    ['form-data; name="dir\\"; filename="D:\\dir\\"', "dir\\", "D:\\dir\\"],
    ['form-data; name="a\\\\"; filename="\\\\host\\share"', "a\\", "\\\\host\\share"],
    ['form-data; name="a\\";b"', 'a";b', null],
    ['form-data; name="voil\xc3\xa0"; filename=voil\xc3\xa0', "voilà", "voilà"],
    ['form-data; name="\x80\xe9"', "\x80é", null],
    ["form-data; name=a; filename*=UTF-8''%2522", "a", "%22"],
    ["form-data; name=a; filename*=UTF-8''%E9; filename=plain", "a", "plain"],
    ["form-data; name=a; filename*=UTF-8''%zz; filename=plain", "a", "plain"],
    ["form-data; name=a; filename*=tidal''x; filename=plain", "a", "plain"],
    ["form-data; name=a; filename*0=a; filename*2=c", "a", "ac"],
    ["form-data; name=a; filename*1=b", "a", "b"],
    ["form-data; name=a; filename*=no-quotes", "a", "no-quotes"],
    ["form-data; name*=utf-8''%C3%A9; filename*1=b; filename*0=a", "é", "ab"],
    ["form-data; name=a; filename*0=a; filename*2=c; filename=plain", "a", "plain"],
  ])("reads %s", async (value, name, filename) => {
    expect(await withDisposition(value)).toMatchObject({ name, filename });
  });

  it.each([
    'name="a"b"',
    'name=a"b',
    'name="a"; NAME="b"',
    'name="a"; filename="b"; filename="c"',
    'name="a" filename="b"',
  ])("refuses %s", (parameters) => {
    const { error } = parseSync([message([[`Content-Disposition: form-data; ${parameters}`, ""]])]);
    expect(error.code).toBe("malformed");
  });

  it("gives the headers as sent, whether or not the kernel knew their shape", async () => {
    const plain = await withDisposition('form-data; name="\xc3\xa9"');
    expect(plain.rawHeaders).toEqual([["Content-Disposition", 'form-data; name="\xc3\xa9"']]);
    const other = await firstPart("X-Tide:high\r\n  and rising \r\nx-tide: \xe9");
    expect(other.rawHeaders).toEqual([
      ["X-Tide", "high and rising"],
      ["x-tide", "é"],
    ]);
    expect(other.headers.get("x-tide")).toBe("high and rising, é");
  });

  it.each([
    ["../../etc/passwd", "passwd"],
    ["C:\\Users\\me\\r.txt", "r.txt"],
    ["C:r.txt:stream", "C_r.txt_stream"],
    ["..", null],
    ["dir/", null],
    [" a\u202egpj.exe\u0007. .", "agpj.exe"],
    ["NUL", "_NUL"],
    ["com1 .tar.gz", "_com1 .tar.gz"],
    ["console.log", "console.log"],
    [".profile", ".profile"],
    [`${"é".repeat(200)}.txt`, `${"é".repeat(125)}.txt`],
  ])("makes %j safe", async (filename, safeFilename) => {
    const part = await withDisposition(`form-data; name=f; filename*=UTF-8''${encodeURIComponent(filename)}`);
    expect([part.filename, part.safeFilename]).toEqual([filename, safeFilename]);
  });
});

onBothBackends("values", () => {
  async function decodedAtEverySplit(encoding, content) {
    const results = new Set();
    for (const pieces of everySplit(message([[`Content-Transfer-Encoding: ${encoding}`, content]]))) {
      const { value: part } = await parseMultipart(pieces, { boundary: "seam" }).next();
      let text = "";
      try {
        for await (const bytes of part.decoded()) text += toText(bytes);
      } catch (error) {
        text += `<${error.code}>`;
      }
      results.add(text);
    }
    return [...results];
  }

  it.each([
    ["BASE64", "dGlk\r\nZSBp bg==\r\n", "tide in"],
    ["base64", "dA==aQ", "ti"],
    ["base64", "+/-_", "\xfb\xff\xbf"],
    ["base64", "dGlk*ZQ", "tid<malformed>"],
    ["base64", "dGlkZ", "tid<truncated>"],
    ["quoted-printable", "a=3d=3D=\r\nb= \t\r\nc=\nd", "a==bcd"],
    ["quoted-printable", "a \t\r\nb \nc =\r\n d ", "a\r\nb\nc  d"],
    ["quoted-printable", "=zz =4\r\n==41 \rx=4", "=zz =4\r\n=A \rx=4"],
    ["binary", "=41", "=41"],
    ["x-uuencode", "a", "<unsupported>"],
  ])("undoes %s in %j", async (encoding, content, expected) => {
    expect(await decodedAtEverySplit(encoding, content)).toEqual([expected]);
  });

  it("reads JSON through the encoding and the charset", async () => {
    const headers = "Content-Type: application/json; charset=iso-8859-1\r\nContent-Transfer-Encoding: base64";
    expect(await (await firstPart(headers, btoa('["\xe9"]'))).json()).toEqual(["é"]);
  });

  it("keeps a BOM in a field, and drops it from a file's text", async () => {
    expect(await (await firstPart("Content-Disposition: form-data; name=a", "\xef\xbb\xbfx")).text()).toBe("\ufeffx");
    expect(await (await firstPart("Content-Disposition: form-data; filename=a", "\xef\xbb\xbfx")).text()).toBe("x");
  });

  it("refuses text in an unknown charset", async () => {
    expect((await failureOf((await firstPart("Content-Type: text/plain; charset=tidal", "\xe9")).text())).code).toBe(
      "unsupported",
    );
  });
});

describe("parseBoundary", () => {
  it.each([
    ["Multipart/Related;BOUNDARY=a/b c=;type=text/xml", "a/b c="],
    ['multipart/mixed; boundary="a;b"; boundary="a;b"', "a;b"],
    ["multipart/mixed; boundary=a; boundary=b", null],
    ['multipart/mixed; boundary="a', null],
    ["multipart/mixed; boundary=a\r\nb", null],
    ["multipart/; boundary=a", null],
    ["", null],
  ])("reads %j", async (contentType, boundary) => {
    expect(parseBoundary(contentType)).toBe(boundary);
    const { error } = await parseAsync(`--${boundary}--`, { contentType });
    expect(error?.code).toBe(boundary ? undefined : "bad-content-type");
  });
});

it("reads escaped quotes in a Content-Type by the standard rule, as in a SOAP message", () => {
  const soap = 'start-info="application/soap+xml; action=\\"urn:tide\\"; charset=utf-8"';
  expect(parseBoundary(`multipart/related; ${soap}; boundary=seam`)).toBe("seam");
});

it("lets a mark in JSON win over its charset", async () => {
  const part = await firstPart("Content-Type: application/json; charset=iso-8859-1", '\xef\xbb\xbf"\xc3\xa9"');
  expect(await part.json()).toBe("é");
});
