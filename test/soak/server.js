// The server under the soak: every entry point on a loopback port of its own. Each answers with the SHA-256 of every
// part, in order. It sends the ports to the parent, and its usage whenever it is asked.
//
// On the path /rules the form helpers have upload rules. On /early they answer first, and read afterwards.

import { createHash } from "node:crypto";
import { once } from "node:events";
import { createReadStream, existsSync, readdirSync } from "node:fs";
import { rm } from "node:fs/promises";
import { createServer } from "node:http";
import { Readable, Writable } from "node:stream";
import { promisify } from "node:util";
import { ByteReader, parseForm, parseMultipart, setBackend } from "bodywire";
import busboy from "bodywire/busboy";
import uploads from "bodywire/express";
import multipart from "bodywire/fastify";
import { decodeBrotli, saveUploads } from "bodywire/node";
import express from "express";
import Fastify from "fastify";
import { z } from "zod";

const { directory, fileSize } = JSON.parse(process.argv[2]);
const rules = {
  files: { photo: { types: ["image/*"], maxSize: 200_000, minCount: 1, maxCount: 2 }, table: { types: ["text/csv"] } },
  schema: z.object({ title: z.string().min(1) }),
};
const optionsFor = ({ url }) => ({ maxFileSize: fileSize, ...(url === "/rules" && rules) });
/** A damaged name may repeat another, or nest. */
const isText = (value) => typeof value === "string";
const hashText = (text) => createHash("sha256").update(text).digest("hex");

async function hashStream(stream) {
  const hash = createHash("sha256");
  for await (const bytes of stream) hash.update(bytes);
  return hash.digest("hex");
}

let unsettled = 0;

/** Counts a read that no answer waits for, since nothing else would show that it hangs. */
async function watch(reading) {
  unsettled++;
  await reading.catch(() => {});
  unsettled--;
}

const plainServer = (read) =>
  createServer((request, response) => {
    if (request.url === "/early") {
      watch(read(request));
      return response.writeHead(202).end();
    }
    read(request).then(
      (digests) => response.end(JSON.stringify(digests)),
      (error) => response.writeHead(error.status ?? 500).end(),
    );
  });

async function viaParts(request) {
  const digests = [];
  for await (const part of parseMultipart(request, { maxFileSize: fileSize })) digests.push(await hashStream(part));
  return digests;
}

async function viaMemory(request) {
  const form = await parseForm(request, { ...optionsFor(request), codings: { br: decodeBrotli } });
  return Promise.all([...form.values()].map((value) => (isText(value) ? hashText(value) : hashStream(value.stream()))));
}

async function viaDisk(request) {
  const form = await saveUploads(request, { ...optionsFor(request), directory, idleTimeout: 60_000 });
  try {
    return await Promise.all(
      [...form].map(([, value]) => (value.path ? hashStream(createReadStream(value.path)) : hashText(value))),
    );
  } finally {
    await form.cleanup();
  }
}

/** As a server that makes a fetch Request of each request. A refusal leaves its body for the handler to discard. */
async function viaFetchRequest(request) {
  const body = Readable.toWeb(request);
  try {
    return await viaParts(
      new Request("http://localhost/", { method: "POST", headers: request.headers, body, duplex: "half" }),
    );
  } finally {
    await new ByteReader(body).skip().catch(() => {});
  }
}

/** Beside a pipe that is sometimes the slower reader. */
function viaSharedStream(request) {
  const write = (_chunk, _encoding, done) => (Math.random() < 0.1 ? setTimeout(done, 2) : done());
  request.pipe(new Writable({ write }));
  return viaDisk(request);
}

/** As Cloud Functions, which read the body first. */
async function viaRawBody(request) {
  request.rawBody = Buffer.concat(await request.toArray());
  return viaParts(request);
}

/** Skips every file, and gives how often the event loop turned meanwhile. */
async function countTurns(request) {
  const message = { headers: request.headers, body: await request.toArray() };
  let turns = 0;
  let next = setImmediate(function count() {
    turns++;
    next = setImmediate(count);
  });
  await saveUploads(message, { directory, accept: () => false }).finally(() => clearImmediate(next));
  return turns;
}

function viaBusboy(request) {
  return new Promise((resolve, reject) => {
    const digests = [];
    const parser = busboy({ headers: request.headers, limits: { fileSize } });
    const refuse = (status) => reject({ status });
    parser.on("field", (_name, value) => digests.push(hashText(value)));
    parser.on("file", (_name, file) => {
      digests.push(
        hashStream(file).then(
          (digest) => (file.truncated ? refuse(413) : digest),
          () => refuse(400),
        ),
      );
    });
    parser.on("error", () => {
      refuse(400);
      request.unpipe(parser).resume();
      parser.destroy();
    });
    parser.on("close", () => resolve(Promise.all(digests)));
    request.on("error", (error) => parser.destroy(error)).pipe(parser);
  });
}

function expressServer() {
  const app = express();
  const upload = (more) => uploads({ dest: directory, limits: { fileSize }, ...more }).any();
  async function digestsOf({ body, files }) {
    const digests = await Promise.all(files.map(({ path }) => hashStream(createReadStream(path))));
    await Promise.all(files.map(({ path }) => rm(path)));
    return [...Object.values(body).filter(isText).map(hashText), ...digests];
  }
  const answer = async (request, response) => response.json(await digestsOf(request));
  app.post("/", upload(), answer);
  app.post("/rules", upload({ rules }), answer);
  app.post("/early", (request, response) => {
    watch(promisify(upload())(request, response).then(() => digestsOf(request)));
    response.status(202).end();
  });
  app.use((error, _request, response, _next) => response.sendStatus(error.status ?? 500));
  return createServer(app);
}

async function fastifyServer() {
  const app = Fastify().register(multipart, { limits: { fileSize } });
  async function digestsOf(request) {
    const { files, values } = await request.saveRequestFiles({ tmpdir: directory });
    const fields = Object.values(values).filter((part) => part.type === "field");
    const digests = await Promise.all(files.map(({ filepath }) => hashStream(createReadStream(filepath))));
    return [...fields.map(({ value }) => hashText(value)), ...digests];
  }
  app.post("/", digestsOf);
  app.post("/rules", { config: { multipartOptions: { rules } } }, digestsOf);
  app.post("/early", (request, reply) => {
    watch(digestsOf(request));
    reply.code(202).send();
  });
  await app.ready();
  return app.server;
}

const servers = {
  parseMultipart: plainServer(viaParts),
  parseForm: plainServer(viaMemory),
  saveUploads: plainServer(viaDisk),
  Request: plainServer(viaFetchRequest),
  shared: plainServer(viaSharedStream),
  rawBody: plainServer(viaRawBody),
  busboy: plainServer(viaBusboy),
  express: expressServer(),
  fastify: await fastifyServer(),
  // This serves only the client of the same name.
  bomb: plainServer(countTurns),
};
const ports = {};
let requests = 0;
for (const [name, server] of Object.entries(servers)) {
  // A client must not meet a connection that is just being closed.
  server.keepAliveTimeout = 0;
  // Both backends are at work at the same time.
  server.prependListener("request", () => setBackend(++requests % 3 === 0 ? "js" : "auto"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  ports[name] = server.address().port;
}
process.send(ports);

process.on("message", async () => {
  // Twice, with a pause: buffers are freed behind the collection that finds them dead.
  globalThis.gc();
  await new Promise((resolve) => setTimeout(resolve, 50));
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  process.send({
    liveMiB: (heapUsed + external) / 2 ** 20,
    rssMiB: rss / 2 ** 20,
    descriptors: existsSync("/dev/fd") ? readdirSync("/dev/fd").length : 0,
    resources: process.getActiveResourcesInfo().filter((kind) => kind !== "PipeWrap"),
    files: readdirSync(directory).length,
    unsettled,
  });
});
process.on("disconnect", () => process.exit());
