// @slow: parses thousands of bodies a byte at a time

import { MultipartParser, parseForm } from "bodywire";
import standIn from "bodywire/busboy";
import original from "busboy";
import { expect, it } from "vitest";
import { MultipartCore } from "../../../build/lib/multipart/read/core.js";
import { Limits } from "../../../build/lib/multipart/read/limits.js";
import { Random } from "../../fuzz/random.js";
import { inPieces, onBothBackends, settle, toBytes, toText } from "../../support/index.js";
import { sender } from "../senders.js";
import { field, message, TYPE } from "../support.js";

const RUNS = Number(process.env.RUNS ?? 600);
const LIMITS = ["maxParts", "maxFiles", "maxHeaderSize", "maxFieldSize", "maxFileSize", "maxTotalSize"];
const VALUES = [
  "",
  "reed",
  "dGlk",
  "=41",
  "\xc3\xa9",
  "\xe6\xb5\xb7",
  "\xf0\x9f\x8c\x8a",
  "\xe9",
  "koi8-r",
  "\r",
  "\n",
];
const TOKENS = ['"', "\\", ";", " ", "\r\n", "\n", "\0", "=", "%22", "\xff"];

/** Parts of two senders, interleaved. Some heads are mutated. */
function bodyOf(random, tokens) {
  const senders = [sender(random), sender(random)];
  const parts = Array.from({ length: 2 + random.below(10) }, () => {
    const value = random.repeat(3, () => random.pick(...VALUES));
    const head = random
      .pick(...senders)(value.length)
      .join("\r\n");
    return [random.oneIn(10) ? random.mutate(head, tokens) : head, value];
  });
  return message(parts);
}

const failure = (error) => ({ ...error, message: error.message });

function asParts(pieces, limits) {
  const parts = [];
  const parser = new MultipartParser(
    "seam",
    {
      onPart: (head) => parts.push({ ...head, rawHeaders: head.rawHeaders, data: "" }),
      onData(bytes) {
        parts.at(-1).data += toText(bytes);
      },
      onPartEnd: () => parts.push("end"),
    },
    limits,
  );
  try {
    for (const piece of pieces) parser.write(piece);
    parser.end();
  } catch (error) {
    parts.push(failure(error));
  }
  return parts;
}

function asForm(pieces, options) {
  const onFile = async (part) => [part.filename, part.mediaType, toText(await part.bytes())];
  return parseForm(pieces, { contentType: TYPE, onFile, ...options }).then((form) => [...form], failure);
}

async function asBusboyEvents(busboy, body, config) {
  const events = [];
  const parser = busboy({ ...config, headers: { "content-type": TYPE } });
  parser.on("field", (...given) => events.push(given));
  parser.on("file", (name, stream, info) => events.push([name, info]) && stream.on("error", () => {}).resume());
  parser.on("error", (error) => events.push(error.message));
  parser.end(Buffer.from(body));
  await settle();
  return events;
}

/** Counts the fields that are offered whole, the second time that the body is parsed. */
function fieldsOfferedWhole(body) {
  let count = 0;
  const sink = { onPart() {}, onData() {}, onPartEnd() {}, takeField: () => ++count > 0 };
  for (let round = 0; round < 2; round++) {
    count = 0;
    new MultipartCore("seam", sink, new Limits({}), "form-data").write(body);
  }
  return count;
}

onBothBackends("templates of heads", () => {
  it("give what the general parser gives, limits and errors included", async () => {
    for (let seed = 1; seed <= RUNS; seed++) {
      const random = new Random(seed * 7919);
      const body = bodyOf(random, [...TOKENS, "\r\n--seam"]);
      const limits = random.oneIn(3) ? { [random.pick(...LIMITS)]: random.size(200) } : {};
      const text = random.pick(
        { invalid: "replace" },
        { invalid: "error" },
        { fallbackCharset: "koi8-r" },
        { charset: "latin1" },
      );
      // A head that comes a byte at a time fits no template.
      const bytes = inPieces(body, 1);
      const general = [seed, asParts(bytes, limits), await asForm(bytes, { ...limits, ...text })];
      for (const pieces of [[body], [body], inPieces(body, 100 + random.below(300))]) {
        expect([seed, asParts(pieces, limits), await asForm(pieces, { ...limits, ...text })]).toEqual(general);
      }
    }
  }, 600_000);

  it("give what busboy gives, in the stand-in", async () => {
    for (let seed = 1; seed <= RUNS; seed++) {
      const random = new Random(seed * 104729);
      // No delimiter is put inside a head: busboy then joins that head to the next, and the stand-in refuses it.
      const body = bodyOf(random, TOKENS);
      const charset = () => random.pick(undefined, undefined, "utf8", "latin1", "utf16le");
      const config = { defCharset: charset(), defParamCharset: charset(), limits: { fieldSize: random.pick(3, 99) } };
      const expected = [seed, await asBusboyEvents(original, body, config)];
      for (let round = 0; round < 2; round++)
        expect([seed, await asBusboyEvents(standIn, body, config)]).toEqual(expected);
    }
  }, 600_000);

  it.each([
    [".NET", "Content-Type: text/plain; charset=utf-8\r\nContent-Disposition: form-data; name=NAME"],
    ["OkHttp", 'Content-Disposition: form-data; name="NAME"\r\nContent-Length: SIZE'],
    ["Dart", 'content-disposition: form-data; name="NAME"'],
    [
      "Apache",
      'Content-Disposition: form-data; name="NAME"\r\nContent-Type: text/plain; charset=ISO-8859-1\r\nContent-Transfer-Encoding: 8bit',
    ],
    ["a terse sender", 'CONTENT-DISPOSITION:form-data;size=SIZE;Name="NAME";\r\nContent-ID: <NAME@host>'],
  ])("take every field of %s whole", (_, head) => {
    const parts = Array.from({ length: 30 }, (_, i) => [
      head.replaceAll("NAME", `f${i}`).replaceAll("SIZE", i),
      "v".repeat(i),
    ]);
    expect(fieldsOfferedWhole(message(parts))).toBe(30);
  });

  it("decode every sequence of UTF-8 as TextDecoder does, the invalid ones too", async () => {
    const edges = [
      0x41, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbb, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5,
      0xf8,
    ];
    const longer = (starts, bytes) => starts.flatMap((start) => bytes.map((byte) => start + String.fromCharCode(byte)));
    const pairs = longer(longer([""], edges), edges);
    const triples = longer(pairs, [0x41, 0x80, 0xbf, 0xc2]);
    const values = [...pairs, ...triples, ...longer(triples, [0x41, 0x80, 0xbf])];
    const form = await parseForm(message(values.map((value) => field("a", value))), {
      contentType: TYPE,
      invalid: "replace",
    });
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    expect(form.getAll("a")).toEqual(values.map((value) => decoder.decode(toBytes(value))));
  });

  it("survive a window with more delimiters than the kernel can mark", async () => {
    const content = "\r\n--bx".repeat(9000);
    const parts = [field("a", "1"), field("b", content), field("c", "3")];
    const form = await parseForm(message(parts, "b"), { boundary: "b" });
    expect([...form]).toEqual([
      ["a", "1"],
      ["b", content],
      ["c", "3"],
    ]);
  });

  it("stay right while handlers teach other parsers new heads", () => {
    const names = [];
    const quiet = { onPart() {}, onData() {}, onPartEnd() {} };
    const onPart = ({ name, mediaType }) => {
      names.push(`${name} ${mediaType}`);
      const inner = [`Content-Disposition: form-data; name=x\r\nContent-Type: inner/n${names.length}`, ""];
      new MultipartParser("seam", quiet).write(message([inner]));
    };
    const parts = Array.from({ length: 40 }, (_, i) => [
      `Content-Disposition: form-data; name=n${i}\r\nContent-Type: a/b`,
      "",
    ]);
    new MultipartParser("seam", { ...quiet, onPart }).write(message(parts));
    expect(names).toEqual(parts.map((_, i) => `n${i} a/b`));
  });
});
