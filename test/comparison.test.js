// Checks each cell of the README's table of parsers by running that parser in a server.
// @slow: esbuild bundles the built package.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request as httpRequest } from "node:http";
import { createRequire } from "node:module";
import { Writable } from "node:stream";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { parseMultipartRequest } from "@remix-run/multipart-parser/node";
import { parseForm } from "bodywire";
import busboy from "busboy";
import { build } from "esbuild";
import formidable from "formidable";
import multer from "multer";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { toBytes, withServer } from "./support/index.js";

/**
 * Each parser reports a field to `sink.field`, and writes a file to the stream that `sink.file` gives. With `imagesOnly`
 * it uses the best check of a file's type that it has. Its other options are passed on as they are.
 */
const PARSERS = {
  async bodywire(request, sink, { imagesOnly, ...options }) {
    const form = await parseForm(request, {
      ...options,
      files: imagesOnly && { "*": { types: ["image/*"] } },
      onFile: (part) => pipeline(part.decoded(), sink.file(part.filename)),
    });
    for (const [name, value] of form) if (typeof value === "string") sink.field(name, value);
  },

  async multer(request, sink, { imagesOnly, ...options }) {
    const storage = {
      _handleFile: (_, file, done) => pipeline(file.stream, sink.file(file.originalname)).then(() => done(), done),
      _removeFile: (_, _file, done) => done(),
    };
    const fileFilter = (_, file, done) => done(null, !imagesOnly || file.mimetype.startsWith("image/"));
    await promisify(multer({ ...options, storage, fileFilter }).any())(request, {});
    for (const [name, value] of Object.entries(request.body ?? {})) sink.field(name, value);
  },

  async busboy(request, sink, { imagesOnly, ...options }) {
    const parser = busboy({ ...options, headers: request.headers });
    parser.on("field", sink.field);
    parser.on("file", (_, file, { filename, mimeType }) => {
      file.on("error", (error) => parser.destroy(error));
      if (imagesOnly && !mimeType.startsWith("image/")) file.resume();
      else file.pipe(sink.file(filename));
    });
    await once(request.pipe(parser), "close");
  },

  async formidable(request, sink, { imagesOnly, ...options }) {
    const [fields] = await formidable({
      ...options,
      filter: ({ mimetype }) => !imagesOnly || mimetype.startsWith("image/"),
      fileWriteStreamHandler: (file) => sink.file(file.originalFilename),
    }).parse(request);
    for (const [name, [value]] of Object.entries(fields)) sink.field(name, value);
  },

  async remix(request, sink, { imagesOnly, ...options }) {
    for await (const part of parseMultipartRequest(request, options)) {
      if (!part.isFile) sink.field(part.name, part.text);
      else if (!imagesOnly || part.mediaType.startsWith("image/")) sink.file(part.filename).end(part.bytes);
    }
  },
};
const PACKAGES = { remix: "@remix-run/multipart-parser" };

/** `send(request, files)` writes the body, and may watch `files` fill up meanwhile. */
function exchange(parser, { headers, ...options }, send) {
  const fields = {};
  const files = {};
  const sink = {
    field(name, value) {
      fields[name] = value;
    },
    file(filename) {
      files[filename] = "";
      return new Writable({
        write(bytes, _, done) {
          files[filename] += bytes.toString("latin1");
          done();
        },
      });
    },
  };
  const server = createServer(async (request, response) => {
    const failed = await PARSERS[parser](request, sink, options).then(
      () => false,
      () => true,
    );
    response.end(JSON.stringify({ failed, fields, files }));
  });
  return withServer(server, async (port) => {
    const allHeaders = { "content-type": "multipart/form-data; boundary=b", ...headers };
    const request = httpRequest({ host: "127.0.0.1", port, method: "POST", headers: allHeaders, agent: false });
    const [[response]] = await Promise.all([once(request, "response"), send(request, files)]);
    return json(response);
  });
}

const post = (parser, body, options = {}) =>
  exchange(parser, options, (request) => request.end(typeof body === "string" ? toBytes(body) : body));

const CLOSE = "--b--\r\n";
const field = (value, header = "") => `--b\r\nContent-Disposition: form-data; name="a"\r\n${header}\r\n${value}\r\n`;
const file = (filename, content, type = "text/plain") =>
  `--b\r\nContent-Disposition: form-data; name="f"; filename="${filename}"\r\nContent-Type: ${type}\r\n\r\n${content}\r\n`;

/** For each row, what the cell should say: true for "yes", false for "no", or its text. */
const ROWS = {
  async "Streams files"(parser) {
    const body = file("a.txt", "x".repeat(50_000)) + CLOSE;
    let cameEarly = false;
    const { files } = await exchange(parser, {}, async (request, arrived) => {
      request.write(body.slice(0, 40_000));
      for (let waits = 0; waits < 100 && !arrived["a.txt"]; waits++) await sleep(10);
      cameEarly = Boolean(arrived["a.txt"]);
      request.end(body.slice(40_000));
    });
    expect(files["a.txt"]).toHaveLength(50_000);
    return cameEarly;
  },

  async "Refuses a body that was cut short"(parser) {
    return (await post(parser, field("one") + file("a.txt", "half").trimEnd())).failed;
  },

  async "Checks a file's type by its content"(parser) {
    const isStored = async (content, type) =>
      "a.gif" in (await post(parser, file("a.gif", content, type) + CLOSE, { imagesOnly: true })).files;
    expect([await isStored("GIF89a...", "image/gif"), await isStored("<html>", "text/html")]).toEqual([true, false]);
    return !(await isStored("<html>", "image/gif"));
  },

  async "Checks fields with a schema"(parser) {
    const schema = z.object({ a: z.string().min(2) });
    expect((await post(parser, field("long") + CLOSE, { schema })).fields).toEqual({ a: "long" });
    return (await post(parser, field("x") + CLOSE, { schema })).failed;
  },

  async "Reads UTF-8 file names"(parser) {
    const body = file("caf\xc3\xa9.txt", "x") + CLOSE;
    if ("café.txt" in (await post(parser, body)).files) return true;
    return "café.txt" in (await post(parser, body, { defParamCharset: "utf8" })).files && "option";
  },

  async "Reads fields labelled Shift_JIS"(parser) {
    const body = field("\x93\xfa\x96\x7b", "Content-Type: text/plain; charset=Shift_JIS\r\n") + CLOSE;
    return (await post(parser, body)).fields.a === "日本";
  },

  async "Reads gzipped requests"(parser) {
    const headers = { "content-encoding": "gzip" };
    return (await post(parser, gzipSync(field("one") + CLOSE), { headers })).fields.a === "one";
  },

  async "Reads files in `multipart/mixed`"(parser) {
    const inner = '--c\r\nContent-Disposition: attachment; filename="a.txt"\r\n\r\none\r\n--c--';
    const body = field(inner, "Content-Type: multipart/mixed; boundary=c\r\n") + CLOSE;
    return (await post(parser, body)).files["a.txt"] === "one";
  },

  async "Reads urlencoded forms"(parser) {
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    return (await post(parser, "a=one+two", { headers })).fields.a === "one two";
  },

  "Needs no module of Node's"(parser) {
    const stdin = { contents: `export * as parser from "${PACKAGES[parser] ?? parser}";`, resolveDir: "." };
    const options = { stdin, bundle: true, format: "esm", platform: "browser", write: false, logLevel: "silent" };
    return build(options).then(
      () => true,
      ({ errors }) => {
        expect(errors[0].notes[0].text).toContain("is built into node");
        return false;
      },
    );
  },
};

const section = /^## Beside other parsers\n(.*?)^## /ms.exec(readFileSync("README.md", "utf8"))[1];
const [[, ...titles], , ...rows] = section.match(/^\|.*\|$/gm).map((line) =>
  line
    .split("|")
    .slice(1, -1)
    .map((cell) => cell.trim()),
);
const columns = titles.map((title) => title.split(" "));

it("the table has every row and parser, and names the versions that are installed", () => {
  expect(rows.map(([title]) => title).sort()).toEqual(Object.keys(ROWS).sort());
  expect(columns.map(([parser]) => parser)).toEqual(Object.keys(PARSERS));
  for (const [parser, version] of columns.slice(1)) {
    const installed = createRequire(import.meta.url)(`../node_modules/${PACKAGES[parser] ?? parser}/package.json`);
    expect(installed.version.split(".", 2).join(".")).toBe(version);
  }
});

describe.each(columns.map(([parser], index) => [parser, index + 1]))("%s", (parser, column) => {
  // Without this, a "no" could come from a mistake in how the parser is called here.
  it("reads an ordinary form", async () => {
    const result = await post(parser, field("one") + file("a.txt", "two") + CLOSE);
    expect(result).toEqual({ failed: false, fields: { a: "one" }, files: { "a.txt": "two" } });
  });

  it.each(rows.map((row) => [row[0], row[column]]))("%s: %s", async (title, cell) => {
    const found = await ROWS[title](parser);
    expect({ true: "yes", false: "no" }[found] ?? found).toBe(cell);
  });
});
