// No input holds the event loop. The clock is replaced by one that runs with the calls made to it, so these tests
// count turns of the loop, and do not depend on the machine's speed.
// @slow: inflates hundreds of megabytes

import { once } from "node:events";
import { createServer } from "node:http";
import { Readable } from "node:stream";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { ByteReader, decodeChunked, deflate, inflate, lines, parseForm, parseMultipart } from "bodywire";
import uploads from "bodywire/express";
import multipart from "bodywire/fastify";
import { saveUploads } from "bodywire/node";
import express from "express";
import Fastify from "fastify";
import { afterEach, describe, expect, it, vi } from "vitest";
import { CONTENT_TYPE, field, file, formBody, post, scratchDirectory } from "../node/support/uploads.js";
import { inPieces, onBothBackends, settle, withServer } from "../support/index.js";

const MIB = 1 << 20;
const zeros = Buffer.alloc(32 * MIB);
const realSetImmediate = setImmediate;
let now = Date.now();

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** Makes each look at the clock take a millisecond, as if the work between two were that slow. */
function slowDownWork() {
  now = Math.max(now, Date.now()) + 1000;
  vi.spyOn(Date, "now").mockImplementation(() => ++now);
  return () => now;
}

/** How often the loop turns during `action`, and the longest gap between two turns by `clock`. */
async function watchLoop(action, clock = () => 0) {
  const seen = { turns: 0, longestGap: 0 };
  let [last, isDone] = [clock(), false];
  const measure = () => {
    seen.longestGap = Math.max(seen.longestGap, clock() - last);
    last = clock();
  };
  const onTurn = () => {
    if (isDone) return;
    seen.turns++;
    measure();
    realSetImmediate(onTurn);
  };
  realSetImmediate(onTurn);
  try {
    await action();
    measure();
    return seen;
  } finally {
    isDone = true;
  }
}

async function expectToGiveWay(action) {
  const { turns, longestGap } = await watchLoop(action, slowDownWork());
  expect(turns).toBeGreaterThan(10);
  expect(longestGap).toBeLessThan(50);
}

async function drain(iterable) {
  for await (const _ of iterable);
}

function* repeat(chunk, count) {
  for (let i = 0; i < count; i++) yield chunk;
}

async function* resolved(chunks) {
  yield* chunks;
}

const typed = { contentType: CONTENT_TYPE };

onBothBackends("gives way", () => {
  it.each([
    ["skipping inflated bytes", () => inflate(gzipSync(zeros)).skip()],
    ["a loop of reads", () => drain(new ByteReader(inPieces(zeros, 65536)))],
    ["a source of resolved promises", () => new ByteReader(resolved(inPieces(zeros, 65536))).skip()],
    ["a Node stream that never waits", () => new ByteReader(Readable.from(inPieces(zeros, 65536))).skip()],
    ["a source of empty chunks", () => new ByteReader(repeat(new Uint8Array(0), 10_000)).skip()],
    ["skipping a part of one large chunk", () => drain(parseMultipart(formBody([file("f", "f", zeros)]), typed))],
    ["a backlog of small chunks", () => parseForm(inPieces(formBody([file("f", "f", zeros)]), 1460), typed)],
    ["many fields", () => parseForm(formBody(Array(2000).fill(field("a", "x".repeat(16000)))), typed)],
    [
      "one large urlencoded chunk",
      () =>
        parseForm(`a=${"x".repeat(32 * MIB)}`, {
          contentType: "application/x-www-form-urlencoded",
          maxFieldSize: Infinity,
        }),
    ],
    ["storing many tiny files", () => parseForm(formBody(Array(9000).fill(file("f", "f", "x"))), typed)],
    ["lines", () => drain(lines(Buffer.alloc(8 * MIB, "high tide\n")).batches())],
    ["joining the bytes of a large body", () => new ByteReader([zeros, zeros]).bytes()],
    ["decoding a large text", () => new ByteReader(zeros).text()],
    ["decoding a large text in another charset", () => new ByteReader(zeros).text({ charset: "shift_jis" })],
    ["searching for a delimiter", () => new ByteReader(zeros).delimited("||").skip()],
    ["tiny chunks", () => decodeChunked(`${"1\r\na\r\n".repeat(2 * MIB)}0\r\n\r\n`).skip()],
    ["deflating", () => deflate(zeros.subarray(0, 8 * MIB)).skip()],
    [
      "twenty bodies at once",
      (body = gzipSync(zeros.subarray(0, 4 * MIB))) =>
        Promise.all(Array.from({ length: 20 }, () => inflate(body).skip())),
    ],
  ])("%s", (_, action) => expectToGiveWay(action));
});

onBothBackends("after the last byte has been parsed, gives way", () => {
  /** The turns between the end of the body and the end of `parse`, which is given that body as a stream. */
  async function turnsAfter(body, parse) {
    slowDownWork();
    const request = Readable.from(inPieces(body, 65536), { objectMode: false });
    request.headers = { "content-type": CONTENT_TYPE, "content-length": String(body.length) };
    const parsing = parse(request);
    await once(request, "end");
    return (await watchLoop(() => parsing)).turns;
  }
  const underExpress = (options) => (request) => promisify(uploads(options).any())(request, {});
  const schema = { "~standard": { validate: (value) => ({ value }) } };
  const deep = (i) => `a${i}${"[branch]".repeat(30)}`;

  it.each([
    ["parseForm", (request) => parseForm(request, { schema })],
    ["Express", underExpress({ rules: { schema } })],
  ])("while %s nests names for a schema", async (_, parse) => {
    const body = formBody(Array.from({ length: 3000 }, (_, i) => file(deep(i), "f", "x")));
    expect(await turnsAfter(body, parse)).toBeGreaterThan(20);
  });

  it("while a large file is joined in memory", async () => {
    const body = formBody([file("f", "f", Buffer.concat([zeros, Buffer.from("end")]))]);
    let buffer;
    const parse = (request) => underExpress({})(request).then(() => ([{ buffer }] = request.files));
    expect(await turnsAfter(body, parse)).toBeGreaterThan(10);
    expect([buffer.length, buffer.toString("latin1", zeros.length)]).toEqual([zeros.length + 3, "end"]);
  });
});

describe.each([
  ["a refused file", () => file("refused", "f.bin", zeros)],
  [
    "soft line breaks",
    () => file("f", "f", Buffer.alloc(30 * MIB, "=\r\n"), "text/plain", "Content-Transfer-Encoding: quoted-printable"),
  ],
])("a twice-gzipped upload of %s", (_, makePart) => {
  const body = gzipSync(gzipSync(formBody([makePart()])));
  const send = async (port) =>
    expect((await post(port, body, { headers: { "content-encoding": "gzip, gzip" } })).status).toBe(200);
  const isWanted = (name) => name !== "refused";

  /** Counts only the turns that pass while the server is parsing. */
  async function expectServerToGiveWay(makeServer) {
    let checking;
    const watch = (parse) => {
      checking = expectToGiveWay(parse);
      return checking.catch(() => {});
    };
    await withServer(await makeServer(watch, scratchDirectory()), send);
    await checking;
  }

  it("gives way under saveUploads", () =>
    expectServerToGiveWay((watch, directory) =>
      createServer(async (request, response) => {
        await watch(() => saveUploads(request, { directory, accept: ({ name }) => isWanted(name) }));
        response.end();
      }),
    ));

  it("gives way under Express", () =>
    expectServerToGiveWay((watch, dest) => {
      const upload = uploads({
        dest,
        fileFilter: (_request, { fieldname }, done) => done(null, isWanted(fieldname)),
      }).any();
      return createServer(
        express().post("/", async (request, response) => {
          await watch(
            () =>
              new Promise((resolve, reject) =>
                upload(request, response, (error) => (error ? reject(error) : resolve())),
              ),
          );
          response.end();
        }),
      );
    }));

  it("gives way under Fastify", () =>
    expectServerToGiveWay(async (watch) => {
      const app = Fastify().register(multipart, { limits: { fileSize: Infinity } });
      app.post("/", async (request) => {
        await watch(async () => {
          for await (const part of request.files()) part.file.resume();
        });
        return "";
      });
      await app.ready();
      return app.server;
    }));
});

it("gives way, and finishes, under fake timers and a clock that stands still", async () => {
  vi.useFakeTimers();
  const { turns } = await watchLoop(() => new ByteReader(repeat(zeros.subarray(0, 65536), 4096)).skip());
  expect([turns > 10, vi.getTimerCount()]).toEqual([true, 0]);
});

it.each([
  ["a browser", {}],
  ["a Worker", { WebSocketPair: class {} }],
  ["an edge runtime", { MessageChannel: undefined }],
])("gives way with only what %s has", async (_, globals) => {
  // As in Next.js's edge runtime, whose `process` has only functions that throw.
  vi.spyOn(process, "versions", "get").mockReturnValue(undefined);
  vi.spyOn(process, "getBuiltinModule").mockImplementation(() => expect.unreachable());
  for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value);
  await expectToGiveWay(() => new ByteReader(inPieces(zeros, 65536)).skip()).finally(() => vi.unstubAllGlobals());
});

it("does not give way in a small body, even when others have held the loop", async () => {
  slowDownWork();
  const { turns } = await watchLoop(async () => {
    for (let i = 0; i < 100; i++) await parseForm(formBody([field("a", "1")]), typed);
  });
  expect(turns).toBe(0);
});

it("readAvailable never gives way, so a synchronous loop gets to the end", () => {
  slowDownWork();
  const reader = inflate(gzipSync(zeros));
  let size = 0;
  for (let reads = 0; !reader.ended && reads < 10_000; reads++) size += reader.readAvailable().length;
  expect(size).toBe(zeros.length);
});

it("does not count giving way as an idle source", async () => {
  slowDownWork();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  let isDone = false;
  const skipping = new ByteReader(inPieces(zeros, 65536), { idleTimeout: 10 }).skip().finally(() => (isDone = true));
  while (!isDone) await settle(vi.advanceTimersByTime(10));
  expect(await skipping).toBe(zeros.length);
});

it("lets an abort from a timer stop the work", async () => {
  const endless = repeat(zeros.subarray(0, 1024), 100_000_000);
  await expect(new ByteReader(endless, { signal: AbortSignal.timeout(1) }).skip()).rejects.toMatchObject({
    name: "TimeoutError",
  });
});
