import { equal } from "node:assert/strict";
import { createHash } from "node:crypto";
import FastifyBusboy from "@fastify/busboy";
import standIn from "bodywire/busboy";
import busboy from "busboy";
import { searchKernel } from "../../build/lib/kernels/search/index.js";
import { skipAhead } from "../../build/lib/kernels/search/skip-ahead.js";
import { bodywireFields, bodywireFiles, bodywireForm, CountingSink, portablePeers } from "../multipart/contenders.js";
import * as make from "../multipart/workloads.js";
import { inChunks } from "../support.js";

function throughBusboy(create, doneEvent) {
  return ({ chunks, contentType }, sink) =>
    new Promise((resolve, reject) => {
      const parser = create({ headers: { "content-type": contentType }, defParamCharset: "utf8" });
      parser.on("field", (name, value) => sink.field(name, value));
      parser.on("file", (_, stream) => stream.on("data", (bytes) => sink.data(bytes)));
      parser.on(doneEvent, resolve).on("error", reject);
      for (const chunk of chunks) parser.write(chunk);
      parser.end();
    });
}

const peers = {
  busboy: throughBusboy(busboy, "close"),
  "@fastify/busboy": throughBusboy((options) => new FastifyBusboy(options), "finish"),
  ...portablePeers,
};

/** Fields and files are hashed apart, since not every contender gives them in one sequence. */
function hashingSink() {
  const [fields, files] = [createHash("sha256"), createHash("sha256")];
  return {
    checks: true,
    field: (name, value) => fields.update(JSON.stringify([name, value])),
    data: (bytes) => files.update(bytes),
    digest: () => fields.digest("hex") + files.digest("hex"),
  };
}

function machineLimits(chunks, boundary) {
  const scratch = new Uint8Array(65536);
  const needle = new Uint8Array(Buffer.from(`\n--${boundary}`));
  const plainChunks = chunks.map((chunk) => new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length));
  return {
    copy() {
      for (const chunk of chunks) scratch.set(chunk);
    },
    /** The search with nothing around it. */
    kernel() {
      const kernel = searchKernel();
      for (const chunk of plainChunks) {
        const from = skipAhead(chunk, 0, needle);
        if (chunk.length - from >= needle.length) kernel.find(chunk, from, chunk.length, needle, 16384);
      }
    },
  };
}

/** No row may fall below half the fastest peer's speed, on either backend. */
const FLOOR = 0.5;

function row(name, entries, { wasm = FLOOR, js = FLOOR, readSize = 65536, boundary, sender, unable, parse } = {}) {
  const form = make.encodeForm(entries, boundary, make.SENDERS[sender]);
  const input = { ...form, chunks: inChunks(Buffer.from(form.body.buffer), readSize) };
  const isField = ([, value]) => typeof value === "string";
  const hasFields = entries.some(isField);
  const ours = entries.every(isField) ? bodywireFields : hasFields ? bodywireForm : bodywireFiles;
  const parsers = { bodywire: parse ?? ours, ...peers };
  delete parsers[unable];
  const fill = (sink) => {
    for (const entry of entries) isField(entry) ? sink.field(...entry) : sink.data(entry[1]);
    return sink;
  };
  const run = async (parse, sink) => {
    await parse(input, sink);
    return sink;
  };
  const count = (parse) => async () => {
    const sink = new CountingSink();
    await parse(input, sink);
    return sink.size;
  };
  return {
    name,
    size: form.body.length,
    expected: fill(new CountingSink()).size,
    contenders: Object.fromEntries(Object.entries(parsers).map(([key, parse]) => [key, count(parse)])),
    limits: hasFields ? undefined : machineLimits(input.chunks, form.boundary),
    targets: [{ atLeast: wasm }, { atLeast: js, backend: "js" }],
    async verify(key) {
      equal((await run(parsers[key], hashingSink())).digest(), fill(hashingSink()).digest(), `${key} on "${name}"`);
    },
  };
}

export function tables() {
  const size = make.FILE_SIZE;
  const file = (name, bytes, options) => row(name, [["upload", bytes]], options);
  const random = make.randomFile(size);
  const files = (count, size) => Array.from({ length: count }, (_, i) => [`photo${i}`, make.randomFile(size, i + 1)]);
  const csv = make.csvFile(size);
  const fields = make.shortFields(200);
  const photoForm = [...make.shortFields(3), ["photo", make.randomFile(200_000)]];
  const alternating = files(100, 2000).flatMap((entry, i) => [fields[i], entry]);
  const otherSenders = Object.keys(make.SENDERS).slice(1);
  const throughStandIn = throughBusboy(standIn, "close");
  // Node's formData() refuses a file that holds the boundary anywhere, even in the middle of a line.
  const unable = "formData()";
  return [
    {
      title: "Multipart files",
      unit: "MB/s",
      rows: [
        file("Random bytes", random, { wasm: 2, js: 1 }),
        file("Random, 256 KiB in the cache", random.subarray(0, 256 << 10), { wasm: 2, js: 1 }),
        file("Random, 64 MiB from memory", make.randomFile(64 << 20), { wasm: 1 }),
        file("Random, from OkHttp", random, { wasm: 2, sender: "OkHttp" }),
        file("CSV with CRLF", csv, { wasm: 3, js: 1 }),
        file("CSV, from OkHttp", csv, { wasm: 3, sender: "OkHttp" }),
        file("Text with no CR", make.proseFile(size), { wasm: 0.9 }),
        file(
          "Near-copies, last byte differs",
          make.nearCopiesFile(size, (_, length) => length - 1),
          { wasm: 1 },
        ),
        file(
          "Near-copies, middle byte differs",
          make.nearCopiesFile(size, (_, length) => length >> 1),
          { wasm: 1 },
        ),
        file(
          "Near-copies, any byte differs",
          // All but the CR: a whole delimiter line after a bare LF is an error.
          make.nearCopiesFile(size, (next, length) => 1 + (next() % (length - 1))),
          { wasm: 1, unable },
        ),
        file("Random, 16 KiB reads", random, { readSize: 16384 }),
        file("Random, 1,460-byte reads", random, { wasm: 1, readSize: 1460 }),
        row("100 files of 10 KiB", files(100, 10240)),
        row("200 files of 2 KB", files(200, 2000), { wasm: 2.5 }),
        row("200 files of 2 KB, from .NET", files(200, 2000), { wasm: 2.5, sender: ".NET", unable }),
        file("Random, 1-byte boundary", random, { boundary: "x", unable }),
        file("Random, 70-byte boundary", random, { boundary: make.BROWSER_BOUNDARY.repeat(2).slice(0, 70) }),
        file("Dashes", make.repeatedFile(size, "-")),
        file("CRs", make.repeatedFile(size, "\r")),
        file("CRLFs", make.repeatedFile(size, "\r\n")),
      ],
    },
    {
      title: "Multipart fields",
      unit: "µs",
      rows: [
        row("500 fields", make.shortFields(500), { wasm: 8, js: 1.5 }),
        row("5 fields", make.shortFields(5), { wasm: 4 }),
        ...otherSenders.map((sender) => row(`200 fields from ${sender}`, fields, { wasm: 5, sender, unable })),
        row("200 fields of Japanese text", make.japaneseFields(200), { wasm: 5 }),
        row("A 200 KB photo and three fields", photoForm, { wasm: 3 }),
        row("100 fields and 100 files, alternating", alternating, { wasm: 2.5 }),
      ],
    },
    {
      title: "The busboy stand-in",
      unit: "µs",
      rows: [
        ...Object.keys(make.SENDERS).map((sender) =>
          row(`200 fields from ${sender}`, fields, { wasm: 3, sender, unable, parse: throughStandIn }),
        ),
        row("A 200 KB photo and three fields", photoForm, { parse: throughStandIn }),
      ],
    },
  ];
}
