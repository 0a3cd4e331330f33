// Which parts of a form are files, and which hold further parts.
// @slow: it parses every case at every split.

import { expect, it } from "vitest";
import { field, message } from "../multipart/support.js";
import { everySplit, onBothBackends, toText } from "../support/index.js";
import { JPEG, outcomeOf, upload } from "./support.js";

const typed = (name, type, content, ...more) => [
  [field(name)[0], `Content-Type: ${type}`, ...more].join("\r\n"),
  content,
];
const attachment = (filename, content) => [`Content-Disposition: attachment; filename="${filename}"`, content];
const MIXED = "multipart/mixed; boundary=in";
const inner = (parts) => toText(message(parts, "in"));
const fileOf = (filename, body) => expect.objectContaining({ filename, body });

async function atEverySplit(parts, options) {
  const [first, ...others] = everySplit(message(parts));
  const whole = await outcomeOf(first, options);
  for (const pieces of others) expect(await outcomeOf(pieces, options)).toEqual(whole);
  return whole;
}

onBothBackends("a part with no filename", () => {
  it.each([
    ..."image/jpeg audio/ogg video/mp4 font/woff2 application/pdf application/zip application/gzip".split(" "),
    ..."application/x-gzip application/x-protobuf application/protobuf application/epub+zip application/cbor".split(
      " ",
    ),
    ..."binary/octet-stream application/x-msdownload application/x-pkcs12 application/x-lz4".split(" "),
    ..."application/x-gtar application/x-rpm application/x-msi application/x-google-protobuf".split(" "),
    "application/vnd.debian.binary-package",
    "application/vnd.ms-excel.sheet.macroenabled.12",
  ])("is a file if it is %s, also when its head repeats", async (type) => {
    const { entries } = await outcomeOf([message(Array(4).fill(typed("p", type, "abc")))]);
    expect(entries).toEqual(Array(4).fill(["p", { filename: "", type, body: "abc" }]));
  });

  it.each(["image/svg+xml", "application/json", "application/geo+json", "text/csv", "application/x-unknown"])(
    "is a field if it is %s",
    async (type) => expect((await outcomeOf([message([typed("p", type, "abc")])])).entries).toEqual([["p", "abc"]]),
  );

  it("meets the limits of files, not those of fields", async () => {
    const parts = [typed("p", "image/jpeg", JPEG)];
    expect((await atEverySplit(parts, { maxFieldSize: 1 })).entries).toEqual([["p", fileOf("", JPEG)]]);
    expect((await atEverySplit(parts, { maxFileSize: 1 })).error).toMatchObject({ limit: "maxFileSize", field: "p" });
    expect((await atEverySplit(parts, { maxFiles: 0 })).error).toMatchObject({ limit: "maxFiles", field: "p" });
  });
});

onBothBackends("files nested under one name", () => {
  const two = inner([attachment("a", JPEG), attachment("b", "12")]);
  const parts = [typed("pics", MIXED, two), field("z", "1")];
  const entries = [
    ["pics", fileOf("a", JPEG)],
    ["pics", fileOf("b", "12")],
    ["z", "1"],
  ];

  it.each([
    ["maxFiles", 2],
    ["maxFileSize", JPEG.length],
    ["maxParts", 3],
  ])("count towards %s", async (limit, value) => {
    expect(await atEverySplit(parts, { [limit]: value, maxFieldSize: 1 })).toEqual({ entries });
    expect((await atEverySplit(parts, { [limit]: value - 1 })).error).toMatchObject({ limit });
  });

  it("are found behind the comma that RFC 1867 writes, also when the head repeats", async () => {
    const part = typed("pics", "multipart/mixed, boundary=in", inner([attachment("b", "12")]));
    expect((await atEverySplit([part, part, part])).entries).toEqual(Array(3).fill(["pics", fileOf("b", "12")]));
  });

  it("have a form's escapes undone in their names, as curl writes them", async () => {
    const { entries } = await atEverySplit([typed("p", MIXED, inner([attachment("5%22%20disk", "1")]))]);
    expect(entries).toEqual([["p", fileOf('5"%20disk', "1")]]);
  });

  it("count towards the rules", async () => {
    expect((await atEverySplit(parts, { files: { pics: { maxCount: 1 } } })).error).toMatchObject({
      limit: "maxCount",
    });
  });

  it("may be under a transfer encoding", async () => {
    const encoded = typed("pics", MIXED, btoa(two), "Content-Transfer-Encoding: base64");
    expect(await atEverySplit([encoded, field("z", "1")])).toEqual({ entries });
  });

  it("are refused if the inner message is cut short", async () => {
    const { error } = await atEverySplit([typed("pics", MIXED, two.slice(0, -12))]);
    expect(error).toMatchObject({ code: "truncated", field: "pics" });
  });

  it("are left whole in a file of that type, or one level deeper", async () => {
    expect((await atEverySplit([upload("mail", "m.eml", MIXED, two)])).entries).toEqual([
      ["mail", fileOf("m.eml", two)],
    ]);
    const deeper = toText(message([[`Content-Type: ${MIXED}`, two]], "mid"));
    const outcome = await atEverySplit([typed("p", "multipart/mixed; boundary=mid", deeper)]);
    expect(outcome.entries).toEqual([["p", fileOf("", two)]]);
  });

  it("leave an empty part an empty field", async () => {
    expect((await atEverySplit([typed("p", MIXED, "")])).entries).toEqual([["p", ""]]);
  });
});
