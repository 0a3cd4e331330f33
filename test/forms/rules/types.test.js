import { gzipSync } from "node:zlib";
import { parseForm } from "bodywire";
import { fileTypeFromBuffer } from "file-type";
import { describe, expect, it } from "vitest";
import { message } from "../../multipart/support.js";
import { failureOf, inPieces, manualSource, onBothBackends, seededBytes, toText } from "../../support/index.js";
import { JPEG, outcomeOf, PNG, TYPE, upload } from "../support.js";

const BINARY = "application/octet-stream";
const DOCX = "application/vnd.openxmlformats-officedocument.wordprocessingml.document";
const XLSM = "application/vnd.ms-excel.sheet.macroEnabled.12";
const ZIP = "PK\x03\x04\x14\0\0\0\0\0";
const SVG = '<svg xmlns="http://www.w3.org/2000/svg"><script>1</script></svg>';
const HTML = "<!DOCTYPE html><script>1</script>";
const XML = '<?xml version="1.0"?>\n';
const CSV = "name,depth\r\nRen\xe9e,4\r\n";
const ftyp = (...brands) =>
  `\0\0\0${String.fromCharCode(12 + 4 * brands.length)}ftyp${brands[0]}\0\0\0\0${brands.slice(1).join("")}`;
const utf16 = (text) => toText(Buffer.from(`\ufeff${text}`, "utf16le"));

/** The type that a file is given, or the status of its refusal. It must be the same however the body is split. */
async function verdictOf(content, filename, declared, types, options) {
  const body = message([upload("f", filename, declared, content)]);
  const read = (size) => outcomeOf(inPieces(body, size), { files: { f: { types } }, ...options });
  const whole = await read(body.length);
  for (const size of body.length < 1000 ? [1, 7] : [61]) expect(await read(size)).toEqual(whole);
  if (whole.entries) expect(whole.entries[0][1].body).toBe(content);
  else expect(whole.error).toMatchObject({ code: "unsupported", field: "f" });
  return whole.entries?.[0][1].type ?? whole.error.status;
}

onBothBackends("a file's type", () => {
  it.each([
    ["image/jpeg", JPEG],
    ["image/png", PNG],
    ["image/gif", "GIF87a\x01\0"],
    ["image/gif", "GIF89a\x01\0"],
    ["image/webp", "RIFF\x24\0\0\0WEBPVP8 "],
    ["image/bmp", "BM\x3a\0\0\0"],
    ["image/x-icon", "\0\0\x01\0\x01\0"],
    ["image/x-icon", "\0\0\x02\0\x01\0"],
    ["image/tiff", "II*\0\x08\0"],
    ["image/tiff", "MM\0*\0\0"],
    ["image/heic", ftyp("heic", "mif1")],
    ["image/heic", ftyp("mif1", "mif1", "heic")],
    ["image/avif", ftyp("avif", "mif1", "miaf")],
    ["video/quicktime", ftyp("qt  ", "qt  ")],
    ["video/quicktime", "\0\0\0\x08wide\0\0"],
    ["video/mp4", ftyp("isom", "iso2", "mp41")],
    ["audio/mp4", ftyp("M4A ", "mp42")],
    ["video/webm", "\x1a\x45\xdf\xa3\x9f\x42\x86\x81\x01\x42\x82\x84webm"],
    ["video/avi", "RIFF\0\0\0\0AVI LIST"],
    ["audio/wave", "RIFF\0\0\0\0WAVEfmt "],
    ["audio/aiff", "FORM\0\0\0\0AIFF"],
    ["audio/midi", "MThd\0\0\0\x06"],
    ["audio/mpeg", "ID3\x04\0"],
    ["audio/mpeg", "\xff\xfb\x90\x64\0"],
    ["application/ogg", "OggS\0\x02"],
    ["application/pdf", "%PDF-1.7\n"],
    ["application/postscript", "%!PS-Adobe-3.0"],
    ["application/zip", ZIP],
    ["application/x-gzip", toText(gzipSync("tide"))],
    ["application/x-rar-compressed", "Rar!\x1a\x07\x01\0"],
    ["font/ttf", "\0\x01\0\0\0\x0f"],
    ["font/otf", "OTTO\0\x0b"],
    ["font/collection", "ttcf\0\x01"],
    ["font/woff", "wOFF\0\x01"],
    ["font/woff2", "wOF2\0\x01"],
    ["application/vnd.ms-fontobject", `${"\x05".repeat(34)}LP`],
  ])("is %s by its signature, whatever is claimed", async (type, content) => {
    expect(await verdictOf(content, "a.csv", "text/csv", [type])).toBe(type);
    expect(await verdictOf(content, "a.csv", "text/csv", ["text/csv"])).toBe(415);
  });

  it.each([
    ["a JPEG declared as bytes", JPEG, "blob", BINARY, ["image/*"], "image/jpeg"],
    ["a JPEG declared as a PNG", JPEG, "a.png", "image/png", ["image/png"], 415],
    ["a format under another of its names", "RIFF\0\0\0\0WAVE", "a", BINARY, ["AUDIO/WAV"], "audio/wav"],
    ["HTML named a.png", HTML, "a.png", "image/png", ["image/*"], 415],
    ["text that claims to be a picture", "tide", "a.png", "image/png", ["image/*", "image/png"], 415],
    ["an empty picture", "", "a.png", "image/png", ["image/*"], 415],
    ["SVG under image/*", SVG, "a.svg", "image/svg+xml", ["image/*"], 415],
    ["SVG under */*", SVG, "a.svg", "image/svg+xml", ["*/*"], 415],
    [
      "SVG that is named",
      `\xef\xbb\xbf${XML}<!-- a --><!DOCTYPE svg [<!ENTITY a "b">]>${SVG}`,
      "a",
      BINARY,
      ["image/svg+xml"],
      "image/svg+xml",
    ],
    ["SVG that claims to be XML", XML + SVG, "a.xml", "text/xml", ["text/xml", "text/*"], 415],
    ["SVG behind a long comment", `${XML}<!--${" ".repeat(4100)}-->${SVG}`, "a.xml", "text/xml", ["text/*"], 415],
    ["SVG inside other XML", `${XML}<a>${SVG}</a>`, "a.xml", "text/xml", ["text/*"], 415],
    ["HTML where SVG is named", HTML, "a.svg", "image/svg+xml", ["image/svg+xml"], 415],
    ["HTML under text/*", HTML, "a.txt", "text/plain", ["text/*"], 415],
    ["a fragment of HTML", "\n <img src=x onerror=1>", "a.txt", "text/plain", ["text/plain"], 415],
    ["HTML in UTF-16", utf16(HTML), "a.txt", "text/plain", ["text/plain"], 415],
    ["text that claims to be HTML, under text/*", "hi <b>", "a.html", "text/html", ["text/*"], 415],
    ["text that claims to be a picture in JSON", "a<?php ?>", "a", "image/x+json", ["image/*"], 415],
    ["XML that claims to be a video", `${XML}<tides/>`, "a", "video/x+xml", ["video/*"], 415],
    ["such a type, if it is named", `${XML}<tides/>`, "a", "video/x+xml", ["video/x+xml"], "video/x+xml"],
    ["HTML that starts with a closing tag", "</p><script>", "a.txt", "text/plain", ["text/plain"], 415],
    ["a claim that a browser reads as HTML", "hi <b>", "a", "text/plain,text/html", ["text/*"], 415],
    ["the same beside a good extension", "hi <b>", "a.txt", "text/html x", ["text/*"], "text/plain"],
    ["a claim that is a wildcard", "hi", "a", "text/*", ["text/*"], 415],
    ["a claim that is no type", "hi", "a", "words", ["*/*"], "text/plain"],
    ["a list of claims for a ZIP", ZIP, "a", `${DOCX},text/html`, ["application/*"], "application/zip"],
    ["HTML that is named", HTML, "a", BINARY, ["text/html"], "text/html"],
    ["XML", `${XML}<tides/>`, "a", BINARY, ["application/xml"], "application/xml"],
    ["XML without a declaration", "<gpx ></gpx>", "a.gpx", BINARY, ["application/*"], "application/gpx+xml"],
    ["a Windows program named t.csv", "MZ\x90\0\x03\0", "t.csv", "text/csv", ["text/csv"], 415],
    ["a Linux program named t.csv", "\x7fELF\x02\x01", "t.csv", "text/csv", ["text/*"], 415],
    ["a binary byte last in the start", `${"a".repeat(4099)}\0`, "t.csv", "text/csv", ["text/csv"], 415],
    ["a binary byte past the start", `${"a".repeat(4100)}\0`, "t.csv", "text/csv", ["text/csv"], "text/csv"],
    ["CSV as Windows declares it", CSV, "T.CSV", "application/vnd.ms-excel", ["text/csv"], "text/csv"],
    ["the same with no extension", CSV, "export", "application/vnd.ms-excel", ["text/csv"], "text/csv"],
    ["CSV by its declared type alone", CSV, "blob", "text/csv; charset=latin1", ["text/csv"], "text/csv"],
    ["CSV in UTF-16", utf16("a\tb\r\n"), "t.csv", BINARY, ["text/csv"], "text/csv"],
    ["CSV that starts like a bitmap", "BMW,320\n", "t.csv", BINARY, ["image/*", "text/csv"], "text/csv"],
    ["CSV that starts like an MP3", "ID3,ID4\n", "t.csv", BINARY, ["text/csv"], "text/csv"],
    ["CSV that starts with a less-than sign", "<5,low\n", "t.csv", BINARY, ["text/csv"], "text/csv"],
    ["an empty CSV", "", "t.csv", BINARY, ["text/csv"], "text/csv"],
    ["text that nothing calls CSV", CSV, "t.txt", "text/plain", ["text/csv"], 415],
    ["JSON by its extension", '{"a":1}', "t.json", BINARY, ["application/json"], "application/json"],
    ["a docx by its extension", ZIP, "a.docx", BINARY, [DOCX], DOCX],
    ["a docx by its declared type", ZIP, "a", DOCX, ["application/*"], DOCX],
    ["a workbook with macros by its extension", ZIP, "a.xlsm", BINARY, [XLSM], XLSM.toLowerCase()],
    ["a ZIP that is not called docx", ZIP, "a.zip", "application/zip", [DOCX], 415],
    ["a docx that is no ZIP", "tide", "a.docx", DOCX, [DOCX], 415],
    [
      "a recording of sound in WebM",
      "\x1a\x45\xdf\xa3\x42\x82\x84webm",
      "blob",
      "audio/webm",
      ["audio/*"],
      "audio/webm",
    ],
    ["unknown bytes where any type may come", "\x01\x02", "a.png", "image/png", undefined, BINARY],
    ["unknown text where any type may come", "tide", "a.png", "image/png", ["*/*"], "text/plain"],
    ["HTML where any type may come", HTML, "a.png", "image/png", undefined, "text/html"],
  ])("is judged right for %s", async (_, content, filename, declared, types, expected) => {
    expect(await verdictOf(content, filename, declared, types)).toBe(expected);
  });

  it("is that of the decoded bytes, which are also what onFile reads", async () => {
    const encoded = (content) => [
      message([upload("f", "a.png", "image/png", btoa(content), "Content-Transfer-Encoding: base64")]),
    ];
    const files = { f: { types: ["image/*"], maxSize: PNG.length } };
    expect((await outcomeOf(encoded(PNG), { files })).entries[0][1].body).toBe(PNG);
    expect((await outcomeOf(encoded("<p>hello, world"), { files })).error.status).toBe(415);
    const onFile = async (part) => [part.detectedType, toText(await part.bytes())];
    expect((await parseForm(encoded(PNG), { contentType: TYPE, files, onFile })).get("f")).toEqual(["image/png", PNG]);
  });

  it.each([
    ["a signature", "%PDF-1", "image/*"],
    ["no signature", HTML + HTML, "image/*"],
    ["a byte that no text has", "\x7fELF\x02".padEnd(40), "text/csv"],
    ["markup", HTML + HTML, "text/csv"],
  ])("is refused as soon as %s shows, before onFile is called", async (_, content, type) => {
    const source = manualSource();
    source.write(`--seam\r\n${upload("f", "a.csv", "image/png")[0]}\r\n\r\n${content}`);
    const options = { contentType: TYPE, files: { f: { types: [type] } }, onFile: () => expect.unreachable() };
    expect(await failureOf(parseForm(source.stream, options))).toMatchObject({ status: 415, field: "f" });
    expect(source.cancelled).toBe(true);
  });

  it("is SVG by its claim where a long comment hides the root element, if the rule names SVG", async () => {
    const type = "image/svg+xml";
    const comment = `<!--${"licence ".repeat(600)}-->`;
    expect(await verdictOf(XML + comment + SVG, "a.svg", type, [type])).toBe(type);
    expect(await verdictOf(XML + comment + SVG, "a.svg", type, ["*/*"])).toBe(415);
    expect(await verdictOf(`<!DOCTYPE html>${comment}`, "a.svg", type, [type])).toBe(415);
  });
});

describe("detectType", () => {
  const detectType = async (start) => (await fileTypeFromBuffer(start))?.mime;

  it.each([
    [
      "a type beyond the table",
      "7z\xbc\xaf\x27\x1c\0\x04",
      "a",
      ["application/x-7z-compressed"],
      "application/x-7z-compressed",
    ],
    ["a program", "MZ\x90\0\x03\0", "t.csv", ["text/csv"], 415],
    ["text, which it does not know", CSV, "t.csv", ["text/csv"], "text/csv"],
    ["SVG, which it calls XML, under a wildcard", XML + SVG, "a.svg", ["application/*", "image/*"], 415],
    ["SVG that is named", XML + SVG, "a.svg", ["image/svg+xml"], "image/svg+xml"],
    ["a docx whose start shows only a ZIP", ZIP.padEnd(100, "\0"), "a.docx", [DOCX], DOCX],
  ])("works with file-type for %s", async (_, content, filename, types, expected) => {
    expect(await verdictOf(content, filename, BINARY, types, { detectType })).toBe(expected);
  });

  it("is asked first, once for each file, with its first 4,100 bytes", async () => {
    const large = JPEG + toText(seededBytes(9000));
    const body = message([upload("a", "a", BINARY, large), upload("b", "b", BINARY, JPEG)]);
    for (const size of [100, 20000]) {
      const starts = [];
      const detectType = (start) =>
        starts.push(toText(start)) && start.fill(0) && start.length > 20 ? "image/x-raw" : null;
      const { entries } = await outcomeOf(inPieces(body, size), { detectType });
      expect(starts).toEqual([large.slice(0, 4100), JPEG]);
      expect(entries.map(([, { type, body }]) => [type, body])).toEqual([
        ["image/x-raw", large],
        ["image/jpeg", JPEG],
      ]);
    }
  });

  it("fails the form if it throws, gives nonsense, or outlasts the signal", async () => {
    const read = (options) => parseForm(message([upload("a", "a", BINARY, JPEG)]), { contentType: TYPE, ...options });
    await expect(read({ detectType: () => Promise.reject("down") })).rejects.toBe("down");
    await expect(read({ detectType: () => ({ mime: "image/png" }) })).rejects.toThrow(TypeError);
    const controller = new AbortController();
    const never = () => new Promise(() => setImmediate(() => controller.abort("stop")));
    await expect(read({ detectType: never, signal: controller.signal })).rejects.toBe("stop");
  });
});
