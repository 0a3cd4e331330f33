import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import { PassThrough, Readable } from "node:stream";
import { deflateSync, gzipSync } from "node:zlib";
import { ByteReader, inflate, lines, parseForm, parseMultipart } from "bodywire";
import { saveUploads } from "bodywire/node";
import undici from "undici";
import { describe, expect, it, vi } from "vitest";
import {
  CONTENT_TYPE,
  expectNothingLeft,
  field,
  file,
  formBody,
  scratchDirectory,
} from "../../node/support/uploads.js";
import { failureOf, manualSource, seededBytes, settle, toBytes } from "../../support/index.js";
import { http1Exchange, http2Exchange, ignore, listen } from "./kinds.js";

const URLENCODED = "application/x-www-form-urlencoded";
const photo = seededBytes(300);
const body = formBody([field("a", "é"), file("f", "f.bin", photo)]);
const headers = { "content-type": CONTENT_TYPE };
const post = (content, more) =>
  new Request("http://localhost/", { method: "POST", body: content, duplex: "half", headers, ...more });

async function expectWholeForm(input, options) {
  const form = await parseForm(input, options);
  expect([form.get("a"), new Uint8Array(await form.get("f").arrayBuffer())]).toEqual(["é", photo]);
}

describe("a Request or Response as a byte source", () => {
  const latin = { headers: { "content-type": 'text/plain; note="; charset=utf-8"; Charset="windows-1252"' } };

  it("is read with its charset", async () => {
    expect(await new ByteReader(new Response(toBytes("\x80"), latin)).text()).toBe("€");
    for await (const line of lines(post(toBytes("\x80\n"), latin))) expect(line).toBe("€");
    expect(await inflate(new Response(gzipSync("tide"))).text()).toBe("tide");
    expect(await new ByteReader(new Response(null)).text()).toBe("");
  });

  it("is not text while a request is compressed, but a response has been decoded", async () => {
    const gzipped = { headers: { "content-encoding": "gzip" } };
    const reader = new ByteReader(post(gzipSync("tide"), gzipped));
    expect((await failureOf(reader.text())).code).toBe("unsupported");
    expect(await inflate(reader).text()).toBe("tide");
    expect(await new ByteReader(new Response("tide", gzipped)).text()).toBe("tide");
  });

  it("is an error once its body is used or locked", async () => {
    const [used, locked] = [post("a"), post("a")];
    await used.text();
    locked.body.getReader();
    for (const request of [used, locked]) {
      expect((await failureOf(new ByteReader(request).text())).message).toMatch(/read it already/);
    }
  });

  it("is read through blob() where a Request has no body, as in Firefox", async () => {
    const request = {
      method: "POST",
      headers: new Headers(headers),
      bodyUsed: false,
      blob: async () => new Blob([body]),
    };
    expect(await new ByteReader(request).skip()).toBe(body.length);
    await expectWholeForm(request);
  });
});

describe("a refused Request", () => {
  it.each([
    [undefined, false],
    [true, true],
  ])("with cancelSource: %s is unlocked, and cancelled: %s", async (cancelSource, cancelled) => {
    const source = manualSource();
    source.write(body);
    await failureOf(parseForm(post(source.stream), { maxFileSize: 10, cancelSource }));
    expect([source.stream.locked, source.cancelled]).toEqual([false, cancelled]);
  });

  it("throws nothing uncaught over Readable.toWeb with a slow consumer", async () => {
    const large = formBody([file("f", "f.bin", Buffer.alloc(1 << 20))]);
    for (let maxFileSize = 1000; maxFileSize < 500_000; maxFileSize *= 2) {
      const stream = new PassThrough();
      for (let at = 0; at < large.length; at += 8192) stream.write(large.subarray(at, at + 8192));
      async function onFile(part) {
        for await (const _ of part) await settle();
      }
      expect((await failureOf(parseForm(post(Readable.toWeb(stream)), { maxFileSize, onFile }))).code).toBe("limit");
      await settle();
      expect(stream.destroyed).toBe(false);
    }
  });
});

describe("an object with headers and a body", () => {
  const base64 = { body: body.toString("base64"), isBase64Encoded: true };

  it.each([
    ["headers in any case", { headers: { "CONTENT-Type": CONTENT_TYPE }, body }],
    ["a Map of headers", { headers: new Map(Object.entries(headers)), body: [body] }],
    ["a Map of headers in any case", { headers: new Map([["Content-Type", CONTENT_TYPE]]), body }],
    ["a list of headers", { headers: [["Content-Type", CONTENT_TYPE]], body }],
    [
      "a list that repeats a header",
      {
        headers: [
          ["Content-Type", CONTENT_TYPE],
          ["Content-Encoding", "gzip"],
          ["Content-Encoding", "gzip"],
        ],
        body: gzipSync(gzipSync(body)),
      },
    ],
    ["a Lambda event", { headers: { "Content-Type": CONTENT_TYPE }, ...base64 }],
    ["multi-value headers", { headers: null, multiValueHeaders: { "content-type": [CONTENT_TYPE] }, ...base64 }],
    [
      "a compressed Lambda event",
      { headers: { ...headers, "Content-Encoding": "gzip" }, ...base64, body: gzipSync(body).toString("base64") },
    ],
    ["a parsed body beside rawBody", { headers, body: { a: "é" }, rawBody: body }],
  ])("reads %s", (_, message) => expectWholeForm(message));

  it("reads a Lambda event that is text, or has no body", async () => {
    const event = { headers: { "Content-Type": URLENCODED }, isBase64Encoded: false };
    expect([...(await parseForm({ ...event, body: "a=é" }))]).toEqual([["a", "é"]]);
    for (const empty of [event, { ...event, body: null }]) expect([...(await parseForm(empty))]).toEqual([]);
  });

  it("reads the result of undici.request, and undoes its coding", async () => {
    const server = createServer((_, response) =>
      response.writeHead(200, { ...headers, "content-encoding": "gzip" }).end(gzipSync(body)),
    );
    await expectWholeForm(await undici.request(`http://127.0.0.1:${await listen(server)}`));
  });

  it("is not mistaken for a string or bytes when the options give the type", async () => {
    for (const input of ["a=1", toBytes("a=1")]) {
      expect([...(await parseForm(input, { contentType: URLENCODED }))]).toEqual([["a", "1"]]);
    }
  });

  it("needs no headers if the options give the type", () => expectWholeForm({ body }, { contentType: CONTENT_TYPE }));

  it.each([
    ["an empty object", {}],
    ["null", null],
    ["a body alone", { body }],
    ["headers alone", { headers }],
    ["a body that was parsed", { headers, body: { a: "1" } }],
    ["a promise", Promise.resolve(new Response(body))],
    ["a FormData", new FormData()],
    ["URLSearchParams", new URLSearchParams("a=1")],
  ])("refuses %s with a TypeError that says what to pass", async (_, input) => {
    await expect(async () => parseForm(input)).rejects.toThrow(/^pass bytes.*\{ headers, body \}/);
    expect(() => parseMultipart(input)).toThrow(TypeError);
  });
});

describe("a request that was read before", () => {
  /** A request whose whole body has been read, and that body. */
  async function spent(content, more) {
    const { client, request } = await http1Exchange({ ...headers, "content-length": content.length, ...more });
    client.end(content);
    return [request, Buffer.concat(await request.toArray())];
  }

  /** What Vercel's Node runtime does to a request after reading it. */
  function replay(request, content) {
    const copy = new PassThrough().end(content);
    const on = request.on.bind(request);
    request.read = (size) => copy.read(size);
    request.on = request.addListener = (event, listener) =>
      /^(data|end)$/.test(event) ? copy.on(event, listener) : on(event, listener);
    return Object.defineProperty(request, "body", { get: () => expect.unreachable("body was parsed") });
  }

  it("is an error that says so", async () => {
    const [request] = await spent(body);
    expect((await failureOf(parseForm(request))).message).toMatch(/read it already/);
  });

  it("is read from rawBody", async () => {
    const [request, rawBody] = await spent(body);
    await expectWholeForm(Object.assign(request, { rawBody }));
    await expectWholeForm({ headers, body: request });
    expect(await new ByteReader(request).skip()).toBe(body.length);
  });

  it.each([
    ["gzip", gzipSync],
    ["deflate", deflateSync],
  ])("is read from a rawBody whose %s has or has not been undone", async (coding, encode) => {
    const [request, encoded] = await spent(encode(body), { "content-encoding": coding });
    for (const rawBody of [encoded, body]) await expectWholeForm(Object.assign(request, { rawBody }));
  });

  it("is not read from a rawBody that was damaged by being kept as text", async () => {
    const [request, rawBody] = await spent(body);
    expect((await failureOf(parseForm(Object.assign(request, { rawBody: String(rawBody) })))).code).toBe("truncated");
  });

  it("is read once through replaced on and read methods", async () => {
    const request = replay(...(await spent(body)));
    await expectWholeForm(request);
    expect((await failureOf(parseForm(request))).message).toMatch(/read it already/);
  });

  it("is read whole when a large replay meets a slow reader", async () => {
    const reader = new ByteReader(replay(...(await spent(Buffer.alloc(1 << 20)))));
    await reader.read(1);
    await settle();
    expect(await reader.skip()).toBe((1 << 20) - 1);
  });

  it("is an error if node:http has discarded the body after an answer", async () => {
    const { client, request, response } = await http1Exchange({ "content-type": URLENCODED });
    await new Promise((resolve) => response.end(resolve));
    client.end("a=1");
    expect((await failureOf(parseForm(request))).message).toMatch(/read it already/);
  });
});

describe.each([
  ["a length", { "content-length": 11 }],
  ["chunks", {}],
])("the start of a request with %s", (_, framing) => {
  async function begin() {
    const { client, request } = await http1Exchange({ "content-type": URLENCODED, ...framing });
    client.write("a=1&b=2&");
    return { request, finish: () => client.end("c=3") };
  }

  it("is missed if another listener took it", async () => {
    const { request } = await begin();
    await once(request.on("data", ignore), "data");
    expect((await failureOf(parseForm(request))).message).toMatch(/another listener/);
  });

  it("is missed if somebody read a part of what had come", async () => {
    const { request, finish } = await begin();
    await once(request, "readable");
    request.read(4);
    finish();
    expect((await failureOf(parseForm(request))).message).toMatch(/another listener/);
  });

  it("is there for both if they listen from the start", async () => {
    const { request, finish } = await begin();
    const form = parseForm(request.on("data", ignore));
    finish();
    expect([...(await form)]).toHaveLength(3);
  });
});

it("reads a request whose start was looked at and put back", async () => {
  const { client, request } = await http1Exchange({ ...headers, "content-length": body.length });
  client.end(body);
  await once(request, "readable");
  request.unshift(request.read(4));
  await expectWholeForm(request);
});

describe("after an early answer", () => {
  it("a hang-up rejects saveUploads, and leaves no file", async () => {
    const directory = scratchDirectory();
    const { client, request, response } = await http1Exchange({ ...headers, "content-length": body.length });
    const saving = failureOf(saveUploads(request, { directory }));
    response.writeHead(202).end();
    client.write(body.subarray(0, -100));
    await vi.waitFor(() => expect(readdirSync(directory)).toHaveLength(1));
    client.destroy();
    expect((await saving).code).toBe("truncated");
    expectNothingLeft(directory);
  });

  it("a body that had arrived is not discarded under a slow reader", async () => {
    const { client, request, response } = await http1Exchange();
    for (let i = 0; i < 60; i++) client.write(Buffer.alloc(1000));
    client.end();
    await vi.waitFor(() => expect(request.readableLength).toBe(60_000));
    const reader = new ByteReader(request);
    await reader.read(1);
    await new Promise((resolve) => response.end(resolve));
    expect(await reader.skip()).toBe(59_999);
  });

  it("a request without a body is still empty", async () => {
    const { client, request, response } = await http1Exchange({ "content-length": 0 });
    client.end();
    await new Promise((resolve) => response.end(resolve));
    expect(await new ByteReader(request).text()).toBe("");
  });

  it.each([
    ["request", ({ request }) => request],
    ["stream", ({ request }) => ({ headers: request.headers, body: request.stream })],
  ])("an HTTP/2 %s that is reset with NO_ERROR is short of its length", async (_, inputOf) => {
    const exchange = await http2Exchange({ "content-type": URLENCODED, "content-length": 100 });
    const form = failureOf(parseForm(inputOf(exchange)));
    exchange.client.resume().write("to=ann&x=");
    await settle();
    exchange.response.end();
    await once(exchange.client, "end");
    exchange.client.destroy();
    expect(await form).toMatchObject({ code: "truncated", message: "the body ended after 9 of 100 bytes" });
  });

  it("a whole HTTP/2 request is whole, even if its stream closes before it is read", async () => {
    const { client, request, response } = await http2Exchange();
    const reader = new ByteReader(request);
    const first = reader.read(1);
    response.end();
    client.resume().end(Buffer.alloc(40_000));
    await Promise.all([first, once(client, "close")]);
    await settle();
    expect(await reader.skip()).toBe(39_999);
  });
});
