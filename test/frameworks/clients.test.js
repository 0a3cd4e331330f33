// A built body through the real HTTP clients, to a server that parses it with busboy.

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { createServer } from "node:http";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { buildMultipart } from "bodywire";
import busboy from "busboy";
import { request } from "undici";
import { describe, expect, it } from "vitest";
import { importTool, ROOT, toolPath } from "../platforms/support/tools.js";
import { inPieces, seededBytes, withServer } from "../support/index.js";

const { default: got } = await importTool("clients", "got");
const { default: axios } = await importTool("clients", "axios");

const FILE = seededBytes(1_000_000);
const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** Answers with the request's Content-Length and its entries, each file as a digest. */
function echoServer() {
  return createServer((incoming, response) => {
    const entries = [];
    const parser = busboy({ headers: incoming.headers });
    parser.on("field", (name, value) => entries.push([name, value]));
    parser.on("file", (name, file) => entries.push(buffer(file).then((bytes) => [name, digest(bytes)], String)));
    parser.on("error", () => response.destroy());
    parser.on("close", async () => {
      const length = incoming.headers["content-length"] ?? null;
      response.end(JSON.stringify({ length, entries: await Promise.all(entries) }));
    });
    incoming.pipe(parser);
  });
}

const viaFetch = async (url, headers, body) =>
  (await fetch(url, { method: "POST", headers, body, duplex: "half", redirect: "error" })).json();
const viaUndici = async (url, headers, body) => (await request(url, { method: "POST", headers, body })).body.json();
const viaGot = (url, headers, body) => got.post(url, { headers, body }).json();
const viaAxios = async (url, headers, body) =>
  (await axios.post(url, body, { headers, maxRedirects: 0, proxy: false })).data;

describe.each([
  ["fetch", viaFetch, (body) => body],
  ["fetch, as a web stream", viaFetch, (body) => body.stream()],
  ["undici.request", viaUndici, (body) => body],
  ["undici.request, as a Node stream", viaUndici, Readable.from],
  ["got", viaGot, (body) => body],
  ["got, as a Node stream", viaGot, Readable.from],
  // axios takes only Node streams, and would turn any other object into form fields.
  ["axios, as a Node stream", viaAxios, Readable.from],
])("%s", (_, send, adapt) => {
  const upload = (file) => {
    const { contentType, contentLength, body } = buildMultipart([
      { name: "title", body: "Tide tables" },
      { name: "file", filename: "a.bin", body: file },
    ]);
    const length = contentLength === null ? null : `${contentLength}`;
    const headers = { "content-type": contentType, ...(length && { "content-length": length }) };
    const answer = withServer(echoServer(), (port) => send(`http://127.0.0.1:${port}/`, headers, adapt(body)));
    return { length, answer };
  };

  it("sends a form of known length, and one of unknown length", async () => {
    for (const file of [FILE, Readable.from(inPieces(FILE, 50_000))]) {
      const { length, answer } = upload(file);
      expect(await answer).toEqual({
        length,
        entries: [
          ["title", "Tide tables"],
          ["file", digest(FILE)],
        ],
      });
    }
  });

  it("fails when a part's source does", async () => {
    async function* failing() {
      yield FILE;
      throw new Error("the disk is gone");
    }
    await expect(upload(failing()).answer).rejects.toThrow(/the disk is gone|fetch failed/);
  });
});

it("a FormData's Blob is a file in Bun", () => {
  const program = `
    import { buildMultipart } from "bodywire";
    const form = new FormData();
    form.append("a", new Blob(["data"]));
    console.log(await buildMultipart(form).body.text());`;
  const options = { cwd: ROOT, encoding: "utf8", env: { ...process.env, DO_NOT_TRACK: "1" } };
  expect(execFileSync(toolPath("runtimes", ".bin/bun"), ["-e", program], options)).toContain(
    'name="a"; filename="blob"',
  );
});
