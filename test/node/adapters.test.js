// What Express and Fastify both get from the pipeline: rules, codings, charsets, and bodies that were read already.
// @slow: it starts a server for every case, and some clients send more than the sockets take.

import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { PassThrough } from "node:stream";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { decodeContent } from "bodywire";
import uploads from "bodywire/express";
import plugin from "bodywire/fastify";
import express from "express";
import Fastify from "fastify";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { z } from "zod";
import { onBothBackends, seededBytes, withServer } from "../support/index.js";
import { run } from "./support/express.js";
import { serve } from "./support/fastify.js";
import {
  CONTENT_TYPE,
  eventually,
  expectNothingLeft,
  field,
  file,
  formBody,
  post,
  scratchDirectory,
  statusAfterSending,
} from "./support/uploads.js";

const jpeg = Buffer.concat([Buffer.from([0xff, 0xd8, 0xff, 0xe0]), seededBytes(200_000)]);
const photo = file("photo", "me", jpeg);
const page = file("photo", "me.png", "<!DOCTYPE html><script></script>", "image/png");
const note = file("notes", "n.txt", "words", "text/plain");
const files = { photo: { types: ["image/*"], maxSize: 250_000, minCount: 1, maxCount: 1 }, notes: {} };

const describeError = ({ code, field, limit, issues }) => ({ code, field, limit, issues: issues?.length });
const describeFile = (path, { detectedType }) => [readFileSync(path).length, detectedType];

/** Each gives a request listener that saves the files in `directory`, and answers with the fields and the files. */
const FRAMEWORKS = {
  Express: async (options, directory) =>
    express()
      .post("/", uploads({ ...options, dest: directory }).any(), ({ body, files }, response) =>
        response.json({ body, files: files.map((file) => describeFile(file.path, file)) }),
      )
      .use((error, _request, response, _next) => response.status(error.status).json(describeError(error))),

  async Fastify(options, directory) {
    const app = Fastify().register(plugin, options);
    app.setErrorHandler((error, _request, reply) => reply.code(error.statusCode).send(describeError(error)));
    app.post("/", async (request) => {
      const { files, values } = await request.saveRequestFiles({ tmpdir: directory });
      const fields = Object.values(values)
        .flat()
        .filter(({ type }) => type === "field");
      const body = request.body ?? Object.fromEntries(fields.map(({ fieldname, value }) => [fieldname, value]));
      return { body, files: files.map((file) => describeFile(file.filepath, file)) };
    });
    return (await app.ready()).routing;
  },
};

describe.each(Object.entries(FRAMEWORKS))("under %s", (_name, makeListener) => {
  /** `before` stands for a platform that has its turn with the request first. */
  async function start(options, before) {
    const directory = scratchDirectory();
    const listener = await makeListener(options, directory);
    const server = createServer(async (request, response) => listener((await before?.(request)) ?? request, response));
    onTestFinished(() => server.close().closeAllConnections());
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    return { directory, port: server.address().port };
  }

  onBothBackends("with rules", () => {
    it("gives each file the type of its content", async () => {
      const { port } = await start({ rules: { files } });
      expect((await post(port, [photo, note])).body.files).toEqual([
        [jpeg.length, "image/jpeg"],
        [5, "text/plain"],
      ]);
    });

    it.each([
      [415, { code: "unsupported", field: "photo" }, [note, page]],
      [
        413,
        { code: "limit", field: "photo", limit: "maxSize" },
        [note, file("photo", "p", Buffer.concat([jpeg, jpeg]))],
      ],
      [413, { code: "limit", field: "photo", limit: "maxCount" }, [photo, photo]],
      [400, { code: "invalid", field: "constructor" }, [photo, file("constructor", "c", "1")]],
      [400, { code: "invalid", field: "photo" }, [note]],
    ])("answers %i with %o, and leaves no file", async (status, body, parts) => {
      const { port, directory } = await start({ rules: { files } });
      expect(await post(port, parts)).toEqual({ status, body });
      expectNothingLeft(directory);
    });
  });

  it("stores nothing of a file before its type is accepted, and the refusal reaches the client", async () => {
    const stored = [];
    const detectType = async () => stored.push(...readdirSync(directory)) || "text/html";
    const { port, directory } = await start({ rules: { files, detectType } });
    const body = formBody([file("photo", "p", Buffer.alloc(24 << 20))]);
    for (const connection of ["keep-alive", "close"])
      expect(await statusAfterSending(port, body, connection)).toBe(415);
    expect([stored, readdirSync(directory)]).toEqual([[], []]);
  });

  it("lets a rule's maxSize stand in for the default size, but not for a limit that was given", async () => {
    const rules = { files: { big: { maxSize: 3 << 20 } } };
    const big = file("big", "b", Buffer.alloc(2 << 20));
    expect((await post((await start({ rules })).port, [big])).status).toBe(200);
    expect((await post((await start({ rules, limits: { fileSize: 1000 } })).port, [big])).status).toBe(413);
  });

  it("makes the schema's output the body, or removes the files", async () => {
    const named = z.looseObject({ fieldname: z.string() }).transform(({ fieldname }) => fieldname);
    const schema = z.object({ user: z.object({ age: z.coerce.number() }), photo: named });
    const { port, directory } = await start({ rules: { schema } });
    expect(await post(port, [photo, field("user[age]", "old")])).toEqual({
      status: 400,
      body: { code: "invalid", field: "user[age]", issues: 1 },
    });
    expectNothingLeft(directory);
    expect((await post(port, [photo, field("user[age]", "36")])).body.body).toEqual({
      user: { age: 36 },
      photo: "photo",
    });
  });

  it.each([
    { rules: { files: { photo: { types: "image/png" } } } },
    { rules: { files: { photo: { minCount: 2, maxCount: 1 } } } },
    { rules: { schema: {} } },
    { rules: { file: { photo: {} } } },
    { rules: { photo: { types: ["image/*"] } } },
    { rules: { files: {}, maxFileSize: 5 } },
    { codings: { br: "yes" } },
    { invalid: "ignore" },
  ])("throws at set-up for %j", async (options) => {
    await expect(makeListener(options, scratchDirectory())).rejects.toThrow(/must/);
  });

  it("undoes Brotli unasked, and other codings when it is told how", async () => {
    const body = formBody([field("x", "1")]);
    const send = async (options, coding, bytes) =>
      post((await start(options)).port, bytes, { headers: { "content-encoding": coding } });
    expect((await send({}, "br", brotliCompressSync(body))).body.body).toEqual({ x: "1" });
    expect((await send({ codings: { br: undefined } }, "br", brotliCompressSync(body))).status).toBe(415);
    const codings = { squash: (source) => decodeContent(source, "gzip") };
    expect((await send({ codings }, "squash", gzipSync(body))).body.body).toEqual({ x: "1" });
  });

  it("decodes fields by the sender's labels and by the text options", async () => {
    const value = field("x", Buffer.from([0x93, 0xfa]));
    const send = async (options, parts, headers) => (await post((await start(options)).port, parts, { headers })).body;
    expect((await send({}, [value], { "content-type": `${CONTENT_TYPE}; charset=cp932` })).body.x).toBe("日");
    expect((await send({ fallbackCharset: "shift_jis" }, [value, field("y", "é")])).body).toEqual({ x: "日", y: "é" });
    expect((await send({ defCharset: "shift_jis" }, [value])).body.x).toBe("日");
    expect((await send({ defCharset: "utf8", fallbackCharset: "shift_jis" }, [value])).body.x).toBe("日");
    expect(await send({ defCharset: "euc-jp", invalid: "error" }, [value])).toEqual({ code: "malformed", field: "x" });
    expect((await send({ defCharset: "latin1" }, [field("_charset_", "shift_jis"), value])).body.x).toBe("日");
    expect(await send({ invalid: "error" }, [value])).toEqual({ code: "malformed", field: "x" });
  });

  const readAll = async (request) => Buffer.concat(await request.toArray());
  const PLATFORMS = {
    "Cloud Functions' rawBody": async (request) => Object.assign(request, { rawBody: await readAll(request) }),
    "a request that Vercel plays again": async (request) => {
      const copy = new PassThrough().end(await readAll(request));
      const on = request.on.bind(request);
      request.read = copy.read.bind(copy);
      request.on = request.addListener = (name, listener) =>
        name === "data" || name === "end" ? copy.on(name, listener) : on(name, listener);
    },
  };

  it.each(Object.entries(PLATFORMS))("reads %s", async (_title, before) => {
    const { port } = await start({}, before);
    expect((await post(port, [field("x", "1"), photo])).body).toEqual({
      body: { x: "1" },
      files: [[jpeg.length, null]],
    });
  });

  it("refuses a request whose start another listener has taken", async () => {
    const takeStart = (request) => new Promise((resolve) => request.once("data", () => resolve(request.pause())));
    const { port, directory } = await start({}, takeStart);
    expect(await post(port, [field("x", "1"), photo, note])).toMatchObject({
      status: 400,
      body: { code: "truncated" },
    });
    await eventually(() => expectNothingLeft(directory));
  });
});

const ROUTES_WITH_RULES = {
  Express: (rules) =>
    express()
      .all("/", express.json(), uploads({ rules }).any(), ({ body }, response) => response.json(body ?? null))
      .use((error, _request, response, _next) => response.status(error.statusCode).json(describeError(error))),

  async Fastify(rules) {
    const app = Fastify().register(plugin, { attachFieldsToBody: true });
    app.setErrorHandler((error, _request, reply) => reply.code(error.statusCode).send(describeError(error)));
    app.all("/", { config: { multipartOptions: { rules } } }, async ({ body }) => body ?? null);
    return (await app.ready()).routing;
  },
};

describe.each(Object.entries(ROUTES_WITH_RULES))("a request that is not multipart, under %s,", (_name, makeRoute) => {
  const schema = z.object({ age: z.coerce.number() });

  it.each([
    ["lacks a required file", { files }, "POST", "{}", 400, { code: "invalid", field: "photo" }],
    ["lacks it without a body too", { files }, "POST", undefined, 400, { code: "invalid", field: "photo" }],
    ["may lack an optional one", { files: { notes: {} } }, "POST", '{"a":1}', 200, { a: 1 }],
    ["meets the schema", { schema }, "PUT", '{"age":"old"}', 400, { code: "invalid", field: "age", issues: 1 }],
    ["gets the schema's output", { schema }, "POST", '{"age":"36","admin":true}', 200, { age: 36 }],
    ["is passed on if it only fetches", { files, schema }, "GET", undefined, 200, null],
    ["is passed on if it is a preflight", { files, schema }, "OPTIONS", undefined, 200, null],
  ])("%s", async (_title, rules, method, body, status, answer) => {
    await withServer(createServer(await makeRoute(rules)), async (port) => {
      const headers = body && { "content-type": "application/json" };
      const response = await fetch(`http://127.0.0.1:${port}/`, { method, headers, body });
      expect([response.status, await response.json()]).toEqual([status, answer]);
    });
  });
});

it("keeps the Fastify plugin's own rules from a route that is sent JSON", async () => {
  const { app } = await serve(plugin, { attachFieldsToBody: true, rules: { files } }, async ({ body }) => body);
  expect((await app.inject({ method: "POST", url: "/", payload: { a: 1 } })).json()).toEqual({ a: 1 });
});

it("does not count a file that Express's filter skips towards minCount", async () => {
  const fileFilter = vi.fn((_request, _file, done) => done(null, false));
  const { error } = await run(uploads({ rules: { files }, fileFilter }).any(), [photo]);
  expect([error.code, fileFilter.mock.calls[0][1].detectedType]).toEqual(["invalid", "image/jpeg"]);
});

onBothBackends("a File from Fastify's formData", () => {
  it("has the detected type, and the name that FormData gives to a Blob if it came without one", async () => {
    const handler = async (request) => (await request.formData()).getAll("p").map(({ name, type }) => [name, type]);
    const { port } = await serve(plugin, { rules: { files: { p: { types: ["image/*"] } } } }, handler);
    const parts = [file("p", "a.html", jpeg, "text/html"), field("p", jpeg, "Content-Type: image/png")];
    expect((await post(port, parts)).body).toEqual([
      ["a.html", "image/jpeg"],
      ["blob", "image/jpeg"],
    ]);
  });
});

it("reads the rawBody of a Fastify request", async () => {
  const onRequest = async (request) =>
    void Object.assign(request, { rawBody: Buffer.concat(await request.raw.toArray()) });
  const { port } = await serve(
    plugin,
    { attachFieldsToBody: "keyValues" },
    { onRequest, handler: async ({ body }) => body },
  );
  expect((await post(port, [field("x", "1")])).body).toEqual({ x: "1" });
});

it("takes rules from a Fastify route, and checks them when the route is added", async () => {
  const schema = z.object({ age: z.coerce.number(), photo: z.instanceof(Buffer).transform(({ length }) => length) });
  const route = (rules) => ({ config: { multipartOptions: { rules } }, handler: async ({ body }) => body });
  const { port } = await serve(plugin, { attachFieldsToBody: "keyValues" }, route({ files, schema }));
  expect((await post(port, [photo, field("age", "36")])).body).toEqual({ age: 36, photo: jpeg.length });
  await expect(serve(plugin, {}, route({ files: [] }))).rejects.toThrow(TypeError);
});
