// @slow: it starts a server for every case.

import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import original from "@fastify/multipart";
import plugin from "bodywire/fastify";
import Fastify from "fastify";
import { expect, it, onTestFinished } from "vitest";
import { onBothBackends, seededBytes } from "../../support/index.js";
import { serve } from "../support/fastify.js";
import {
  beginUpload,
  CONTENT_TYPE,
  eventually,
  expectNothingLeft,
  expectRefusalToArrive,
  field,
  file,
  formBody,
  hangUpEverywhere,
  post,
  scratchDirectory,
  statusAfterSending,
} from "../support/uploads.js";

const large = seededBytes(300_000);
const [a, b] = [file("a", "a.txt", "alpha", "text/plain"), file("b", "dir/b.bin", large)];
const [x, y] = [field("x", "12345"), field("y", "é")];
const json = (text) => field("j", text, "Content-Type: application/json; charset=utf-8");
const sizeOf = async (stream) => Buffer.concat(await stream.toArray()).length;

async function describePart({ fields, file, toBuffer, _buf, filepath, ...rest }) {
  return file ? { ...rest, size: filepath ? readFileSync(filepath).length : await sizeOf(file) } : rest;
}

const listParts = (options) => async (request) => {
  const parts = [];
  for await (const part of request.parts(options)) parts.push(await describePart(part));
  return parts;
};

async function listBuffers(request) {
  const sizes = [];
  for await (const part of request.files()) sizes.push((await part.toBuffer()).length, (await part.toBuffer()).length);
  return sizes;
}

async function firstFile(request) {
  const part = await request.file();
  if (!part) return "none";
  return [await sizeOf(part.file), part.file.truncated, part.filename, Object.keys(part.fields)];
}

async function countLimitEvents(request) {
  let count = 0;
  await sizeOf((await request.file()).file.on("limit", () => count++));
  return count;
}

async function listSaved(request) {
  const { files, values } = await request.saveRequestFiles();
  return [await Promise.all(files.map(describePart)), Object.keys(values), request.savedRequestFiles.length];
}

const echoBody = async ({ body }) => body;
const withSchema = (properties) => ({
  schema: { body: { type: "object", required: Object.keys(properties), properties } },
  handler: async ({ body }) => Object.keys(body),
});

const SAME_AS_ORIGINAL = {
  parts: [{}, listParts(), [x, a, y, b, x, json('{"n":[1]}'), file("é", "é.txt", "")]],
  "toBuffer, twice": [{}, listBuffers, [a, x, b]],
  "fields around a small file": [{}, firstFile, [x, a, y]],
  "no file": [{}, firstFile, [x]],
  preservePath: [{ preservePath: true }, firstFile, [b]],
  "limits that are just met": [
    { limits: { fileSize: 5, fieldSize: 5, fields: 2, files: 1, parts: 3 } },
    listParts(),
    [x, a, y],
  ],
  "too many parts": [{ limits: { parts: 2 } }, listParts(), [x, a, y]],
  "too many files": [{ limits: { files: 1 } }, listBuffers, [a, a]],
  "too many fields": [{ limits: { fields: 1 } }, listParts(), [x, y]],
  "a call's own limits": [{ limits: { fileSize: 1, files: 1 } }, listParts({ limits: { fileSize: 5 } }), [a]],
  "a large file in a loop": [{ limits: { fileSize: 4 } }, listParts(), [a]],
  "a large file in toBuffer": [{ limits: { fileSize: 100_000 } }, listBuffers, [b]],
  "a large file in a stream": [{ limits: { fileSize: 100_000 } }, firstFile, [b]],
  "a large file that may be cut": [{ limits: { fileSize: 4 }, throwFileSizeLimit: false }, listBuffers, [b, a]],
  "a file past bodyLimit": [{}, listBuffers, [file("f", "f", Buffer.alloc((1 << 20) + 1))]],
  "an inherited name": [{}, listParts(), [field("__proto__", "1")]],
  "an inherited name for a file": [{}, listParts(), [file("constructor", "f", "1")]],
  "bad JSON": [{}, listParts(), [json("{")]],
  "JSON that names a prototype": [{}, listParts(), [json('{"a":{"__pr\\u006fto__":{}}}')]],
  isPartAFile: [{ isPartAFile: (name) => name === "x" }, listParts(), [x, a]],
  saveRequestFiles: [{}, listSaved, [x, a, b, y]],
  "saveRequestFiles after attaching": [{ attachFieldsToBody: true }, async (r) => (await listSaved(r))[1], [x, a, b]],
  keyValues: [{ attachFieldsToBody: "keyValues" }, echoBody, [x, a, x, a, y, json("null")]],
  onFile: [
    {
      attachFieldsToBody: "keyValues",
      onFile: async (part) => Object.assign(part, { value: await sizeOf(part.file) }),
    },
    echoBody,
    [x, b],
  ],
  "a route's options": [
    { attachFieldsToBody: "keyValues" },
    { config: { multipartOptions: { limits: { fileSize: 4 } } }, handler: echoBody },
    [a],
  ],
  "a shared schema": [
    { attachFieldsToBody: true, sharedSchemaId: "part" },
    withSchema({ a: { $ref: "part#" } }),
    [x, a],
  ],
  "isFile, met": [{ attachFieldsToBody: true }, withSchema({ a: { isFile: true } }), [a]],
  "isFile, not met": [{ attachFieldsToBody: true }, withSchema({ x: { isFile: true } }), [x]],
  formData: [
    { attachFieldsToBody: true },
    async (request) => [...(await request.formData())].map(([name, value]) => [name, value.size ?? value, value.name]),
    [x, a],
  ],
};

onBothBackends("the Fastify plugin", () => {
  it.each(Object.entries(SAME_AS_ORIGINAL))("does as the original with %s", async (_title, [options, route, parts]) => {
    const [ours, theirs] = await Promise.all([plugin, original].map((multipart) => serve(multipart, options, route)));
    expect(await post(ours.port, parts)).toEqual(await post(theirs.port, parts));
  });
});

it("tells other requests apart, and works through inject", async () => {
  const { app } = await serve(plugin, {}, async (request) => [request.isMultipart(), await listSaved(request)]);
  const refused = await app.inject({ method: "POST", url: "/", payload: {} });
  expect([refused.statusCode, refused.json().code]).toEqual([406, "FST_INVALID_MULTIPART_CONTENT_TYPE"]);
  const headers = { "content-type": CONTENT_TYPE };
  const taken = await app.inject({ method: "POST", url: "/", headers, payload: formBody([file("none", "", ""), b]) });
  expect(taken.json()).toMatchObject([true, [[{ size: large.length }], ["b"], 1]]);
  expect(app.multipartErrors.FilesLimitError()).toBeInstanceOf(app.multipartErrors.FilesLimitError);
});

it("refuses what is too long or broken, where the original would shorten it", async () => {
  const { port } = await serve(plugin, { limits: { fieldSize: 4 } }, listParts());
  expect(await post(port, [x])).toMatchObject({ status: 413, body: { code: "limit" } });
  expect(await post(port, formBody([b]).subarray(0, 1000))).toMatchObject({ status: 400, body: { code: "truncated" } });
  expect((await post(port, [y], { headers: { "content-type": "multipart/form-data" } })).status).toBe(415);
});

it("is not held up by unread files: small ones stay readable, and large ones say that they are gone", async () => {
  const { port } = await serve(plugin, { limits: { fileSize: Infinity } }, async (request) => {
    const parts = [];
    for await (const part of request.parts()) parts.push(part);
    return Promise.all(
      parts.map(
        (part) =>
          part.value ??
          part.toBuffer().then(
            ({ length }) => length,
            ({ code }) => code,
          ),
      ),
    );
  });
  const { body } = await post(port, [a, b, file("huge", "huge", Buffer.alloc(10 << 20)), x]);
  expect(body).toEqual([5, large.length, "closed", "12345"]);
});

it("lets a file of any size be discarded with resume, and still holds it to the limit", async () => {
  const { port } = await serve(plugin, { limits: { fileSize: 10 << 20 } }, async (request) => {
    const ended = [];
    for await (const part of request.files()) ended.push(once(part.file.resume(), "end"));
    return (await Promise.all(ended)).length;
  });
  expect((await post(port, [file("f", "f", Buffer.alloc(10 << 20)), a])).body).toBe(2);
  expect((await post(port, [file("f", "f", Buffer.alloc((10 << 20) + 1))])).status).toBe(413);
  expect((await post(port, [b], { path: "/unknown" })).status).toBe(404);
});

it("emits limit once, even if the file was cut before the handler saw it", async () => {
  for (const fileSize of [4, 200_000]) {
    const { port } = await serve(plugin, { limits: { fileSize } }, countLimitEvents);
    expect((await post(port, [b])).body).toBe(1);
  }
});

it("works over HTTP/2", async () => {
  const tmpdir = scratchDirectory();
  const app = Fastify({ http2: true }).register(plugin);
  app.post("/", async (request) => (await request.saveRequestFiles({ tmpdir })).length);
  const session = connect(await app.listen({ port: 0, host: "127.0.0.1" }));
  onTestFinished(() => session.destroy() ?? app.close());
  for (const [parts, status] of [
    [[a, b], 200],
    [[file("f", "f", Buffer.alloc(3 << 20))], 413],
  ]) {
    const stream = session.request({ ":method": "POST", "content-type": CONTENT_TYPE }).end(formBody(parts));
    expect((await once(stream.resume(), "response"))[0][":status"]).toBe(status);
  }
  await eventually(() => expectNothingLeft(tmpdir));
});

it("waits for a slow reader that the loop does not await", async () => {
  const { port } = await serve(plugin, { limits: { fileSize: Infinity } }, async (request) => {
    const readSlowly = async (stream) => {
      let size = 0;
      for await (const chunk of stream) size += await sleep(1, chunk.length);
      return size;
    };
    const sizes = [];
    for await (const part of request.files()) sizes.push(readSlowly(part.file));
    return Promise.all(sizes);
  });
  expect((await post(port, [file("huge", "huge", Buffer.alloc(10 << 20)), a])).body).toEqual([10 << 20, 5]);
});

it("lets a client finish sending when the handler answers without reading", async () => {
  const { port } = await serve(plugin, { limits: { fileSize: Infinity } }, async (r) => (await r.file()).filename);
  const body = formBody([file("f", "f", Buffer.alloc(24 << 20)), b]);
  for (const connection of ["keep-alive", "close"]) expect(await statusAfterSending(port, body, connection)).toBe(200);
});

it("lets a client past a limit see the 413", async () => {
  const tmpdir = scratchDirectory();
  await expectRefusalToArrive((await serve(plugin, {}, (request) => request.saveRequestFiles({ tmpdir }))).port);
  expectNothingLeft(tmpdir);
});

it("survives 200 clients that hang up, and removes its files when the reply ends", async () => {
  const tmpdir = scratchDirectory();
  const codes = new Set();
  const { port } = await serve(plugin, {}, async (request) => {
    const files = await request.saveRequestFiles({ tmpdir }).catch((error) => void codes.add(error.code));
    return files?.map(({ filepath }) => readFileSync(filepath).equals(large)) ?? [];
  });
  await hangUpEverywhere(port);
  expect((await post(port, [b])).body).toEqual([true]);
  await eventually(() => expectNothingLeft(tmpdir));
  expect([...codes]).toEqual(["FST_MP_PREMATURE_CLOSE"]);
});

it("removes its files when the client leaves before the reply", async () => {
  const tmpdir = scratchDirectory();
  const { port, app } = await serve(plugin, {}, async (request) => {
    await request.saveRequestFiles({ tmpdir });
    app.server.emit("saved");
    await once(app.server, "close");
  });
  const body = formBody([a]);
  const socket = await beginUpload(port, body.length);
  socket.write(body);
  await once(app.server, "saved");
  expect(readdirSync(tmpdir)).toHaveLength(1);
  socket.destroy();
  await eventually(() => expectNothingLeft(tmpdir));
});
