// What applications rely on in @fastify/multipart beyond its own tests, and the plugin behind a preParsing hook.
// @slow: several clients send more than the sockets' buffers take.

import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { connect, constants } from "node:http2";
import { PassThrough, pipeline, Readable, Transform } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { createGunzip, gzipSync } from "node:zlib";
import original from "@fastify/multipart";
import plugin from "bodywire/fastify";
import Fastify from "fastify";
import { describe, expect, it, onTestFinished } from "vitest";
import { seededBytes } from "../../support/index.js";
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
  post,
  scratchDirectory,
  statusAfterSending,
} from "../support/uploads.js";

const large = seededBytes(300_000);
const [a, b, x] = [file("a", "a.txt", "alpha", "text/plain"), file("b", "b.bin", large), field("x", "é")];
const huge = formBody([file("f", "f", Buffer.alloc(24 << 20))]);
const saveTo = (tmpdir) => async (request) =>
  (await request.saveRequestFiles({ tmpdir })).files.map((file) => file.filename);

describe.each([
  ["bodywire/fastify", plugin],
  ["@fastify/multipart", original],
])("%s", (_name, multipart) => {
  it("neither saves nor returns a file that the schema stripped", async () => {
    const tmpdir = scratchDirectory();
    const { port } = await serve(
      multipart,
      { attachFieldsToBody: true },
      {
        schema: { body: { type: "object", properties: { a: {} }, additionalProperties: false } },
        handler: async (request) => [
          await saveTo(tmpdir)(request),
          readdirSync(tmpdir).length,
          [...(await request.formData()).keys()],
        ],
      },
    );
    expect((await post(port, [b, a, x])).body).toEqual([["a.txt"], 1, ["a"]]);
  });

  it("does not save one of two files that a hook has taken out", async () => {
    const preHandler = async ({ body }) => void body.a.shift();
    const { port } = await serve(
      multipart,
      { attachFieldsToBody: true },
      { preHandler, handler: saveTo(scratchDirectory()) },
    );
    expect((await post(port, [a, file("a", "second", "2")])).body).toEqual(["second"]);
  });

  it("keeps a large file readable after an early reply", async () => {
    let size;
    const { port } = await serve(multipart, { limits: { fileSize: 1e9 } }, async (request, reply) => {
      const part = await request.file();
      reply.code(202).send();
      await sleep(300);
      size = await part.toBuffer().then(({ length }) => length, String);
    });
    expect(await statusAfterSending(port, huge, "keep-alive")).toBe(202);
    await eventually(() => expect(size).toBe(24 << 20));
  });

  it("leaves the application its own formData", async () => {
    const app = Fastify()
      .decorateRequest("formData", () => "mine")
      .register(multipart);
    app.post("/", async (request) => request.formData());
    expect((await app.inject({ method: "POST", url: "/" })).body).toBe("mine");
  });

  it("meets another plugin's dependency on @fastify/multipart", async () => {
    const dependent = Object.assign(async () => {}, {
      [Symbol.for("plugin-meta")]: { dependencies: ["@fastify/multipart"] },
    });
    const app = await Fastify().register(multipart).register(dependent).ready();
    expect(app.hasPlugin("@fastify/multipart")).toBe(true);
  });

  it("shows onFile the fields so far in the request's body", async () => {
    async function onFile(part) {
      part.value = `${this.body.x.value}:${await part.toBuffer()}`;
    }
    const { port } = await serve(multipart, { attachFieldsToBody: "keyValues", onFile }, async ({ body }) => body);
    expect((await post(port, [x, a])).body).toEqual({ x: "é", a: "é:alpha" });
  });

  it("parses every type that starts with application/json", async () => {
    const handler = async ({ body: { j } }) => [j.value, j.mimetype];
    const { port } = await serve(multipart, { attachFieldsToBody: true }, handler);
    expect((await post(port, [field("j", "[1]", "Content-Type: application/json-patch+json")])).body).toEqual([
      [1],
      "application/json",
    ]);
  });

  it("keeps the temporary files for the onResponse hooks before its own, and no longer", async () => {
    const present = [];
    const look = async ({ tmpUploads }) => void present.push(await sleep(20).then(() => existsSync(tmpUploads[0])));
    const app = Fastify().addHook("onResponse", look).register(multipart).addHook("onResponse", look);
    app.post("/", saveTo(scratchDirectory()));
    await app.inject({ method: "POST", url: "/", headers: { "content-type": CONTENT_TYPE }, payload: formBody([a]) });
    await eventually(() => expect(present).toEqual([true, false]));
  });

  it("reads an empty body as an empty form", async () => {
    const { port } = await serve(multipart, {}, saveTo(scratchDirectory()));
    expect(await post(port, "")).toEqual({ status: 200, body: [] });
  });
});

it("does not take a body that others have read for an empty form", async () => {
  const onRequest = async ({ raw }) => void (await raw.toArray());
  const { port } = await serve(plugin, {}, { onRequest, handler: saveTo(scratchDirectory()) });
  expect(await post(port, [a])).toMatchObject({ status: 400, body: { code: "truncated" } });
});

it('does not save a file that the schema stripped under "keyValues"', async () => {
  const schema = { body: { type: "object", properties: { a: {} }, additionalProperties: false } };
  const { port } = await serve(
    plugin,
    { attachFieldsToBody: "keyValues" },
    { schema, handler: saveTo(scratchDirectory()) },
  );
  expect((await post(port, [b, a])).body).toEqual(["a.txt"]);
});

it.each([
  ["a reset", (stream) => stream.close(constants.NGHTTP2_CANCEL)],
  ["a reset without an error", (stream) => stream.destroy()],
  ["a lost session", (stream) => stream.session.destroy()],
])("calls %s on HTTP/2 a premature close", async (_title, leave) => {
  const tmpdir = scratchDirectory();
  let code;
  const app = Fastify({ http2: true }).register(plugin);
  app.post("/", (request) => saveTo(tmpdir)(request).catch((error) => (code = error.code)));
  const session = connect(await app.listen({ port: 0, host: "127.0.0.1" }));
  onTestFinished(() => session.destroy() ?? app.close());
  const body = formBody([b]);
  const stream = session.request({ ":method": "POST", "content-type": CONTENT_TYPE, "content-length": body.length });
  stream.on("error", () => {}).write(body.subarray(0, 10_000));
  await eventually(() => expect(readdirSync(tmpdir)).toHaveLength(1));
  leave(stream);
  await eventually(() => expect(code).toBe("FST_MP_PREMATURE_CLOSE"));
  expectNothingLeft(tmpdir);
});

it("lets the server close while a refused upload is still arriving", async () => {
  const app = Fastify().register(plugin).post("/", saveTo(scratchDirectory()));
  await app.listen({ port: 0, host: "127.0.0.1" });
  const socket = await beginUpload(app.server.address().port, huge.length);
  onTestFinished(() => socket.destroy());
  socket.write(huge.subarray(0, 2 << 20));
  await once(socket, "data");
  const closing = app.close().then(() => "closed");
  await sleep(50);
  socket.write(huge.subarray(2 << 20));
  expect(await Promise.race([closing, sleep(20_000, "open", { ref: false })])).toBe("closed");
});

/** The ways in which a hook joins the request to a stream of its own. */
const HOOKS = {
  pipe: (make) => async (_request, _reply, payload) => payload.pipe(make()),
  pipeline: (make) => async (_request, _reply, payload) => pipeline(payload, make(), () => {}),
  "an async generator": (make) => async (_request, _reply, payload) => {
    const copy = async function* () {
      yield* payload;
    };
    return pipeline(Readable.from(copy()), make(), () => {});
  },
};

describe.each(Object.entries(HOOKS))("behind a preParsing hook that uses %s", (_title, hook) => {
  const unchanged = hook(() => new PassThrough());

  it("reads the hook's output, and not the request's coding again", async () => {
    const { port } = await serve(plugin, {}, { preParsing: hook(createGunzip), handler: saveTo(scratchDirectory()) });
    const { body } = await post(port, gzipSync(formBody([a, b])), { headers: { "content-encoding": "gzip" } });
    expect(body).toEqual(["a.txt", "b.bin"]);
  });

  it("gives the handler and the client an error that came before the handler", async () => {
    const route = { preParsing: hook(createGunzip), preHandler: () => sleep(50), handler: saveTo(scratchDirectory()) };
    const { port } = await serve(plugin, {}, route);
    expect(await post(port, [a])).toMatchObject({ status: 400, body: { code: "Z_DATA_ERROR" } });
    for (const connection of ["keep-alive", "close"])
      expect(await statusAfterSending(port, huge, connection)).toBe(400);
  });

  it("tells of a hang-up, and leaves no file", async () => {
    const tmpdir = scratchDirectory();
    let code;
    const handler = (request) => saveTo(tmpdir)(request).catch((error) => (code = error.code));
    const { port } = await serve(plugin, {}, { preParsing: unchanged, handler });
    const socket = await beginUpload(port, huge.length);
    socket.write(huge.subarray(0, 100_000));
    await eventually(() => expect(readdirSync(tmpdir)).toHaveLength(1));
    socket.destroy();
    await eventually(() => expect(code).toBe("FST_MP_PREMATURE_CLOSE"));
    expectNothingLeft(tmpdir);
  });

  it("lets a client past a limit see the 413", async () => {
    await expectRefusalToArrive(
      (await serve(plugin, {}, { preParsing: unchanged, handler: saveTo(scratchDirectory()) })).port,
    );
  });

  it("lets a client finish sending when the handler reads nothing", async () => {
    const { port } = await serve(plugin, {}, { preParsing: unchanged, handler: async () => "no thanks" });
    for (const connection of ["keep-alive", "close"])
      expect(await statusAfterSending(port, huge, connection)).toBe(200);
  });
});

it.each([
  [
    "objects",
    () => new Transform({ readableObjectMode: true, transform: (chunk, _encoding, done) => done(null, String(chunk)) }),
  ],
  ["UTF-8", () => new PassThrough().setEncoding("utf8")],
  ["Latin-1", () => new PassThrough().setEncoding("latin1")],
])("reads a hook's strings as %s", async (_title, make) => {
  const { port } = await serve(
    plugin,
    { attachFieldsToBody: "keyValues" },
    { preParsing: HOOKS.pipe(make), handler: async ({ body }) => body },
  );
  expect((await post(port, [x])).body).toEqual({ x: "é" });
});
