// @slow: it starts a server for every case.

import { AsyncLocalStorage } from "node:async_hooks";
import { createWriteStream, readdirSync, readFileSync, rm, statSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import uploads, { MulterError } from "bodywire/express";
import express5 from "express";
import express4 from "express4";
import fc from "fast-check";
import multer from "multer";
import { describe, expect, it } from "vitest";
import { onBothBackends, seededBytes } from "../../support/index.js";
import { outcomeOf, run, serve } from "../support/express.js";
import {
  eventually,
  expectNothingLeft,
  expectRefusalToArrive,
  field,
  file,
  formBody,
  hangUpEverywhere,
  post,
  scratchDirectory,
} from "../support/uploads.js";

const large = seededBytes(300_000);

const onlyText = (_request, { mimetype }, done) => setImmediate(done, null, mimetype === "text/plain");
const [a, b] = [file("a", "a.txt", "alpha", "text/plain"), file("b", "dir/b.bin", large)];
const [x, y] = [field("x", "12345"), field("y", "é")];
const byFields = (upload) => upload.fields([{ name: "a", maxCount: 2 }, { name: "b" }]);

const SAME_AS_MULTER = {
  "one file": [{}, (upload) => upload.single("a"), [x, a, y]],
  "no file for single": [{}, (upload) => upload.single("a"), [x]],
  "a second file for single": [{}, (upload) => upload.single("a"), [a, a]],
  "an array": [{}, (upload) => upload.array("b"), [b, x, b]],
  "an array past its count": [{}, (upload) => upload.array("a", 2), [a, a, a]],
  "several fields": [{}, byFields, [a, b, a]],
  "an unlisted field": [{}, byFields, [file("constructor", "c", "1")]],
  "a file for none": [{}, (upload) => upload.none(), [x, a]],
  "an empty form": [{}, byFields, []],
  "an empty file input": [{}, (upload) => upload.none(), [file("f", "", ""), x]],
  "text under an empty file name": [{}, byFields, [file("t", "", "text", "text/plain")]],
  "an empty file": [{}, byFields, [file("a", "empty", "")]],
  "a part without a file name": [{}, byFields, [field("a", "1", "Content-Type: application/octet-stream")]],
  "a field without a name": [{}, byFields, [field("", "1")]],
  "escaped names": [{}, (upload) => upload.any(), [field("%22q%22", "1"), file("f", "%22.txt", "1")]],
  preservePath: [{ preservePath: true }, byFields, [b]],
  "Latin-1 names": [{ defParamCharset: "latin1" }, (upload) => upload.any(), [field("é", "1"), file("f", "é%22", "1")]],
  "Latin-1 values": [{ defCharset: "latin1" }, byFields, [y]],
  "a filter": [{ fileFilter: onlyText, limits: { fileSize: 5 } }, byFields, [b, a, x]],
  "a filtered file, which takes no slot": [{ fileFilter: onlyText }, (u) => u.single("a"), [file("a", "a", "1")]],
  "a filter's error": [{ fileFilter: (_request, _file, done) => done(new Error("no")) }, byFields, [b]],
  "limits from a function": [{ limits: () => ({ files: 0 }) }, byFields, [a]],
  "limits that are just met": [
    { limits: { fileSize: 5, fieldSize: 5, fieldNameSize: 1, fields: 2, files: 1, parts: 3 } },
    byFields,
    [x, a, y],
  ],
  ...Object.fromEntries(
    Object.entries({ fileSize: 4, fieldSize: 4, fieldNameSize: 0, fields: 1, files: 0, parts: 2 }).map(
      ([name, value]) => [`one past ${name}`, [{ limits: { [name]: value } }, byFields, [x, a, y]]],
    ),
  ),
  "deep names": [{ limits: { fieldNestingDepth: 1 } }, byFields, [field("p[q]", "1"), field("p[q][r]", "1")]],
  "large indexes": [{ limits: { fieldArrayIndexLimit: 3 } }, byFields, [field("p[3]", "1"), field("p[4]", "1")]],
};

onBothBackends("the Express middleware", () => {
  it.each(Object.entries(SAME_AS_MULTER))("does as multer does with %s", async (_title, [options, pick, parts]) => {
    const expected = JSON.stringify(outcomeOf(await run(pick(multer(options)), parts)));
    for (const size of [61, 1 << 20]) {
      expect(JSON.stringify(outcomeOf(await run(pick(uploads(options)), parts, size)))).toBe(expected);
    }
  });
});

it("nests names as multer does, and no name reaches a prototype", async () => {
  const step = fc.constantFrom(
    "[a]",
    "[0]",
    "[2]",
    "[01]",
    "[]",
    "[__proto__]",
    "[length]",
    "[prototype]",
    "[",
    "]",
    "b",
  );
  const name = fc.tuple(fc.constantFrom("a", "__proto__", "constructor", "[a]"), fc.array(step, { maxLength: 3 }));
  const inherited = () => [Object, Array, String].map(({ prototype }) => Reflect.ownKeys(prototype));
  const before = inherited();
  const property = fc.asyncProperty(fc.array(name, { maxLength: 5 }), async (names) => {
    const parts = names.map(([first, steps], index) => field(first + steps.join(""), String(index)));
    const [ours, theirs] = await Promise.all([uploads, multer].map((make) => run(make().none(), parts)));
    expect(JSON.stringify(outcomeOf(ours))).toBe(JSON.stringify(outcomeOf(theirs)));
  });
  await fc.assert(property, { numRuns: 1000, seed: 1 });
  expect(inherited()).toEqual(before);
});

it.each([
  ["LIMIT_FIELD_NESTING", [field(`a${"[b]".repeat(33)}`, "1")]],
  ["LIMIT_FIELD_ARRAY_INDEX", [field("a[4294967294]", "1")]],
  ["LIMIT_FIELD_ARRAY_INDEX", [field("a[60000]", "1"), field("b[60000]", "1")]],
  ["LIMIT_PART_COUNT", Array(10_001).fill(x)],
  ["LIMIT_TOTAL_SIZE", [file("f", "f", Buffer.alloc(128 << 20))]],
])("answers %s by default", async (code, parts) => {
  const { error } = await run(uploads().any(), parts);
  expect(error).toBeInstanceOf(MulterError);
  expect(error).toMatchObject({ code, status: 413 });
});

it("refuses options that make no sense", () => {
  for (const options of [
    null,
    "dir",
    { limits: { fileSize: "1" } },
    { limits: { files: 1.5 } },
    { streamHandler: 1 },
  ]) {
    expect(() => uploads(options)).toThrow(/must be/);
  }
});

describe("storage", () => {
  it("makes dest, and saves privately under random names", async () => {
    const dest = join(scratchDirectory(), "new/folder");
    const { file: saved } = await run(uploads({ dest }).single("b"), [b]);
    expect(saved).toEqual({
      fieldname: "b",
      originalname: "b.bin",
      encoding: "7bit",
      mimetype: "application/octet-stream",
      destination: dest,
      filename: expect.stringMatching(/^[\da-f]{32}$/),
      path: join(dest, saved.filename),
      size: large.length,
    });
    expect(readFileSync(saved.path).equals(large)).toBe(true);
    if (process.platform !== "win32") expect(statSync(saved.path).mode & 0o777).toBe(0o600);
  });

  it("asks for the folder and the name, showing the fields so far", async () => {
    const directory = scratchDirectory();
    const storage = uploads.diskStorage({
      destination: (_request, _file, done) => setImmediate(done, null, directory),
      filename: (request, { originalname }, done) => done(null, `${Object.keys(request.body)}-${originalname}`),
      flush: true,
    });
    const encoded = file("a", "a.txt", "aGk=", "text/plain", "Content-Transfer-Encoding: base64");
    await run(uploads({ storage }).any(), [x, a, encoded, y, b]);
    expect(readdirSync(directory).sort()).toEqual(["x,y-b.bin", "x-a.txt"]);
    expect(readFileSync(join(directory, "x-a.txt"), "utf8")).toBe("hi");
  });

  const pipingEngine = (directory) => ({
    _handleFile(request, file, done) {
      file.path = join(directory, String(request.files.length));
      const target = file.stream.pipe(createWriteStream(file.path));
      file.stream.on("error", () => target.close());
      target.on("error", done);
      target.on("finish", () => done(null, { size: target.bytesWritten }));
    },
    _removeFile: (_request, file, done) => setTimeout(rm, 50, file.path, done),
  });

  it.each([
    ["ours", (destination) => uploads.diskStorage({ destination })],
    ["multer's", (destination) => multer.diskStorage({ destination })],
    ["one that only pipes", pipingEngine],
  ])("removes every file after a failure, with the engine %s", async (_title, makeStorage) => {
    const directory = scratchDirectory();
    const storage = makeStorage(directory);
    const limited = await run(uploads({ storage, limits: { fileSize: 200_000 } }).any(), [a, b]);
    expect(limited.error).toMatchObject({ code: "LIMIT_FILE_SIZE", storageErrors: [] });
    await eventually(() => expectNothingLeft(directory));
    const cut = await run(uploads({ storage }).any(), formBody([a, b]).subarray(0, 250_000));
    expect(cut.error).toMatchObject({ code: "truncated", status: 400 });
    await eventually(() => expectNothingLeft(directory));
    const { files } = await run(uploads({ storage }).any(), [a, b]);
    expect(files.map(({ path, size }) => [size, statSync(path).size])).toEqual([5, large.length].map((n) => [n, n]));
  });

  it("is not held up by an engine that reads nothing, and reports one that fails", async () => {
    const [cause, removal] = [new Error("store"), new Error("remove")];
    const storage = {
      async _handleFile(_request, { fieldname }, done) {
        if (fieldname === "a") throw cause;
        done(null, { key: 1 });
      },
      _removeFile: (_request, _file, done) => done(removal),
    };
    const huge = file("b", "b", Buffer.alloc(10 << 20));
    expect(outcomeOf(await run(uploads({ storage }).single("b"), [huge, x]))).toMatchObject({
      file: { key: 1 },
      body: { x: "12345" },
    });
    const { error } = await run(uploads({ storage }).any(), [b, a]);
    expect([error, error.storageErrors]).toEqual([cause, [removal]]);
  });
});

describe.each([
  ["4", express4],
  ["5", express5],
])("under Express %s", (_version, express) => {
  it("passes other requests on, and gives each error its status", async () => {
    await serve(express, uploads({ limits: { fileSize: 5 } }).single("a"), async (port) => {
      const send = (body, headers) => post(port, body, { headers });
      expect((await send('{"n":1}', { "content-type": "application/json" })).body).toEqual({ body: { n: 1 } });
      expect((await send([x, a])).body).toMatchObject({ body: { x: "12345" }, file: { size: 5 } });
      expect((await send([file("a", "a", "123456")])).status).toBe(413);
      expect((await send([b])).status).toBe(400);
      expect((await send(formBody([x]).subarray(0, 90))).status).toBe(400);
      expect((await send([x], { "content-type": "multipart/form-data" })).status).toBe(415);
      expect((await send(gzipSync(formBody([x])), { "content-encoding": "gzip" })).body.body).toEqual({ x: "12345" });
    });
  });

  it("lets a client past a limit see the 413 of an error handler", async () => {
    const dest = scratchDirectory();
    const onError = (error, _request, response, _next) => response.sendStatus(error.status);
    await serve(express, uploads({ dest, limits: { fileSize: 100_000 } }).any(), expectRefusalToArrive, onError);
    expectNothingLeft(dest);
  });

  it("survives 200 clients that hang up", async () => {
    const dest = scratchDirectory();
    await serve(express, uploads({ dest }).any(), async (port) => {
      await hangUpEverywhere(port);
      const { body } = await post(port, [b]);
      await eventually(() => expect(readdirSync(dest)).toEqual([body.files[0].filename]));
    });
  });

  it("keeps the async context, and takes a body that was read already", async () => {
    const context = new AsyncLocalStorage();
    const middleware = [
      express.raw({ type: "multipart/*" }),
      (request, _response, next) => context.run(Object.assign(request, { rawBody: request.body }).method, next),
      uploads({ streamHandler: (request, parser) => parser.end(request.rawBody) }).any(),
    ];
    const check = async (port) => expect((await post(port, [x, a])).body).toEqual(["POST", "12345", 1]);
    await serve(express, middleware, check, ({ body, files }, response) =>
      response.json([context.getStore(), body.x, files.length]),
    );
  });
});
