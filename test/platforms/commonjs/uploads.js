// Sends one upload through each entry point, on loopback, and gives what each one read.

const { once } = require("node:events");
const { readFile } = require("node:fs/promises");
const http = require("node:http");
const { text } = require("node:stream/consumers");
const { gzipSync } = require("node:zlib");
const bodywire = require("bodywire");
const busboy = require("bodywire/busboy");
const multer = require("bodywire/express");
const multipart = require("bodywire/fastify");
const { saveUploads } = require("bodywire/node");
const fastify = require("fastify");

const BODY = '--b\r\nContent-Disposition: form-data; name="note"; filename="a.txt"\r\n\r\ncrème\r\n--b--\r\n';

const readers = {
  bodywire: async (request) => (await bodywire.parseForm(request)).get("note").text(),

  async "bodywire/node"(request) {
    const form = await saveUploads(request);
    return readFile(form.get("note").path, "utf8").finally(() => form.cleanup());
  },

  async "bodywire/busboy"(request) {
    const [, stream] = await once(request.pipe(busboy({ headers: request.headers })), "file");
    return text(stream);
  },

  async "bodywire/express"(request, response) {
    const middleware = multer({ storage: multer.memoryStorage() }).single("note");
    const error = await new Promise((resolve) => middleware(request, response, resolve));
    return String(error ?? request.file.buffer);
  },
};

async function upload(server, path) {
  const headers = { "content-type": "multipart/form-data; boundary=b" };
  const options = { host: "127.0.0.1", port: server.address().port, method: "POST", path, headers, agent: false };
  const [response] = await once(http.request(options).end(BODY), "response");
  return text(response);
}

exports.uploadEverywhere = async () => {
  const results = {};
  const server = http.createServer(async (request, response) => {
    response.end(await readers[request.url.slice(1)](request, response).catch(String));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  for (const name of Object.keys(readers)) results[name] = await upload(server, `/${name}`);
  server.close();

  const app = fastify();
  await app.register(multipart);
  app.post("/", async (request) => (await (await request.file()).toBuffer()).toString());
  await app.listen({ port: 0, host: "127.0.0.1" });
  results["bodywire/fastify"] = await upload(app.server, "/");
  await app.close();

  results.inflated = await bodywire.inflate(bodywire.deflate(bodywire.inflate(gzipSync("crème")))).text();
  return { backend: bodywire.getBackend(), results };
};
