// Real clients against a node:http server.

import { execFile, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { ByteReader, MultipartParser, parseForm, setBackend } from "bodywire";
import { afterAll, expect, it } from "vitest";
import { onBothBackends, seededBytes, toBytes, withServer } from "../../support/index.js";
import { TYPE } from "../support.js";

const run = promisify(execFile);
const hasCurl = !spawnSync("curl", ["--version"]).error;
const FILENAME = "größe 潮.bin";
const content = Buffer.from(seededBytes(3 << 20));
const expected = [
  ["note", "crème"],
  ["file", { filename: FILENAME, same: true }],
];
const folder = mkdtempSync(join(tmpdir(), "bodywire-"));
writeFileSync(join(folder, FILENAME), content);
afterAll(() => rmSync(folder, { recursive: true }));

/** Answers with the form, or with the error's status. Emits "failure" with the error. */
function formServer(options) {
  const onFile = async (part) => ({ filename: part.filename, same: content.equals(await part.bytes()) });
  const server = createServer(async (request, response) => {
    try {
      response.end(JSON.stringify([...(await parseForm(request, { onFile, ...options }))]));
    } catch (error) {
      response.writeHead(error.status ?? 500).end();
      server.emit("failure", error);
    }
  });
  return server;
}

function post(port, bytes = content) {
  const body = new FormData();
  body.append("note", "crème");
  body.append("file", new Blob([bytes]), FILENAME);
  return fetch(`http://127.0.0.1:${port}/`, { method: "POST", body });
}

function startUpload(port, length) {
  const socket = connect(port, "127.0.0.1");
  socket.write(`POST / HTTP/1.1\r\nHost: a\r\nContent-Type: ${TYPE}\r\nContent-Length: ${length}\r\n\r\n`);
  socket.write("--seam\r\nContent-Disposition: form-data; name=f; filename=f\r\n\r\n");
  return socket;
}

onBothBackends("uploads", () => {
  it("from fetch", async () => {
    expect(await withServer(formServer(), async (port) => (await post(port)).json())).toEqual(expected);
  });

  it.runIf(hasCurl).each(["Accept: */*", "Transfer-Encoding: chunked"])("from curl, with %s", async (header) => {
    const curl = (port) => [
      "-sS",
      "--noproxy",
      "*",
      "-H",
      header,
      "-F",
      "note=crème",
      "-F",
      `file=@${FILENAME}`,
      `http://127.0.0.1:${port}/`,
    ];
    const { stdout } = await withServer(formServer(), (port) => run("curl", curl(port), { cwd: folder }));
    expect(JSON.parse(stdout)).toEqual(expected);
  });

  it("a client past a limit gets the 413, even one that sends everything first", async () => {
    await withServer(formServer({ maxFileSize: 100_000 }), async (port) => {
      const large = Buffer.alloc(48 << 20);
      expect((await post(port, large)).status).toBe(413);
      const socket = startUpload(port, large.length + 1000);
      await new Promise((resolve) => socket.write(large, resolve));
      expect(await new ByteReader(socket).readLine()).toMatch(/^HTTP\/1.1 413/);
    });
  });

  it("a stalled client gets the 408", async () => {
    const line = await withServer(formServer({ idleTimeout: 50 }), (port) =>
      new ByteReader(startUpload(port, 1000)).readLine(),
    );
    expect(line).toMatch(/^HTTP\/1.1 408/);
  });

  it("a client that hangs up rejects the pending read", async () => {
    const server = formServer();
    await withServer(server, async (port) => {
      const socket = startUpload(port, 1000);
      await once(server, "request");
      socket.destroy();
      expect((await once(server, "failure"))[0].code).toBe("ECONNRESET");
    });
  });
});

it.each(["wasm", "js"])("a 5 GiB part streams through in flat memory (%s)", async (backend) => {
  const script = `
    import { randomBytes } from "node:crypto";
    import { parseMultipart, setBackend } from "bodywire";
    setBackend("${backend}");
    const noise = randomBytes(65536).fill("\\r\\n--sea#", 0, 800);
    let peak = 0;
    async function* body() {
      yield Buffer.from("--seam\\r\\n\\r\\n");
      for (let i = 0; i < 81920; i++) {
        if (i % 256 === 0) peak = Math.max(peak, process.memoryUsage.rss());
        yield noise;
      }
      yield Buffer.from("\\r\\n--seam--");
    }
    const before = process.memoryUsage.rss();
    let size = 0;
    for await (const part of parseMultipart(body(), { boundary: "seam" })) for await (const bytes of part) size += bytes.length;
    console.log(JSON.stringify({ size, growth: peak - before }));`;
  const { size, growth } = JSON.parse((await run(process.execPath, ["--input-type=module", "-e", script])).stdout);
  expect(size).toBe(5 * 2 ** 30);
  expect(growth).toBeLessThan(64 << 20);
});

it.each(["wasm", "js"])("one write of more than 2 GiB keeps its parts apart (%s)", (backend) => {
  const size = 2 ** 31 + 1000;
  const [opening, rest] = ["--seam\r\n\r\n", "\r\n--seam\r\n\r\nlast\r\n--seam--"].map(toBytes);
  // Pages that are never written take no memory.
  const body = new Uint8Array(opening.length + size + rest.length);
  body.set(opening);
  body.set(rest, opening.length + size);
  const sizes = [];
  const onData = (bytes) => sizes.push(sizes.pop() + bytes.length);
  setBackend(backend);
  const parser = new MultipartParser("seam", { onPart: () => sizes.push(0), onData, onPartEnd() {} });
  setBackend("auto");
  parser.write(body);
  parser.end();
  expect(sizes).toEqual([size, 4]);
});
