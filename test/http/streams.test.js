// @slow: it decodes gigabytes, and loads the package twice.
import { AsyncLocalStorage } from "node:async_hooks";
import { createRequire } from "node:module";
import { gzipSync } from "node:zlib";
import * as ours from "bodywire";
import { ByteReader, ChunkedDecoder, decodeChunked, encodeChunked, readRequest } from "bodywire";
import { describe, expect, it } from "vitest";
import { failureOf, onBothBackends, toBytes, toText } from "../support/index.js";
import { CHUNKED, connect, head, NEXT, ok, post } from "./support.js";

const transfer = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });

/** How often the event loop turns while `work` runs. */
async function turnsDuring(work) {
  let turns = 0;
  let next;
  const tick = () => {
    turns++;
    next = setImmediate(tick);
  };
  next = setImmediate(tick);
  await work().finally(() => clearImmediate(next));
  return turns;
}

onBothBackends("chunks and messages as streams", () => {
  it("decodes one write of more than 2 GiB, with framing on both sides of that mark", () => {
    const size = 2 ** 31 + 5;
    const start = toBytes(`${size.toString(16)}\r\n`);
    const end = toBytes(`\r\n${"2\r\nab\r\n".repeat(9)}1;x\r\nc\r\n0\r\nA: 1\r\n\r\nnext`);
    // Pages of zeros that nobody touches take no memory.
    const input = new Uint8Array(start.length + size + end.length);
    input.set(start);
    input.set(end, start.length + size);
    const pieces = [];
    const decoder = new ChunkedDecoder((bytes) => pieces.push(bytes));
    expect(decoder.write(input)).toBe(input.length - 4);
    expect([pieces.shift().length, pieces.map(toText).join("")]).toEqual([size, `${"ab".repeat(9)}c`]);
    expect(decoder.rawTrailers).toEqual([["A", "1"]]);
  });

  it("reads the message after a body of more than 2 GiB in the same chunk", async () => {
    const start = toBytes(post(`Content-Length: ${2 ** 31}`));
    const input = new Uint8Array(start.length + 2 ** 31 + NEXT.length);
    input.set(start);
    input.set(toBytes(NEXT), start.length + 2 ** 31);
    const connection = new ByteReader(input);
    expect(await (await readRequest(connection)).body.skip()).toBe(2 ** 31);
    expect((await readRequest(connection)).target).toBe("/next");
  });

  it("lets the event loop turn while it skips a body of many chunks that is all in memory", async () => {
    const connection = connect(`${post(CHUNKED)}${"1;x\r\na\r\n".repeat(1_000_000)}0\r\n\r\n${NEXT}`);
    await readRequest(connection);
    const turns = await turnsDuring(async () => expect((await readRequest(connection)).target).toBe("/next"));
    expect(turns).toBeGreaterThan(2);
  });

  it("fails, and loses nothing quietly, if a piece is transferred along with unread bytes", async () => {
    const wire = `${"4;x\r\ntide\r\n".repeat(2)}0\r\n\r\n`;
    expect(() => new ChunkedDecoder(transfer).write(toBytes(wire))).toThrow(/transferred/);

    const body = decodeChunked(toBytes(wire));
    transfer(await body.read());
    await expect(body.read()).rejects.toThrow(/transferred/);

    const connection = connect(`${post("Content-Length: 4")}tide${NEXT}`);
    transfer(await (await readRequest(connection)).body.bytes());
    await expect(readRequest(connection)).rejects.toThrow(/transferred/);
  });

  it("runs onExtension and trailers in the context of the call that was given them", async () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    const note = () => void seen.push(storage.getStore());
    const readers = storage.run("mine", () => [
      decodeChunked("0;x\r\n\r\n", { onExtension: note }),
      encodeChunked("a", { trailers: note }),
    ]);
    for (const reader of readers) await storage.run("other", () => reader.skip());
    expect(seen).toEqual(["mine", "mine"]);
  });
});

describe("a second copy of the package", () => {
  const other = createRequire(import.meta.url)("bodywire");

  it("is one", () => expect(other.readRequest).not.toBe(ours.readRequest));

  it("takes turns on one connection", async () => {
    const zipped = toText(gzipSync("tide"));
    const first = post("Content-Encoding: gzip", `Content-Length: ${zipped.length}`) + zipped;
    const connection = connect(`${first}${post(CHUNKED)}1\r\na\r\n0\r\n\r\n${NEXT}GET\r\n${NEXT}`);
    const { body } = await other.readRequest(connection);
    expect(toText(await body.read(2))).toBe("ti");
    await ours.readRequest(connection);
    expect((await failureOf(body.read())).code).toBe("closed");
    expect((await other.readRequest(connection)).target).toBe("/next");
    const error = await failureOf(ours.readRequest(connection));
    expect(await failureOf(other.readRequest(connection))).toBe(error);
  });

  it.each([
    post(),
    head("GET /caf\xc3\xa9 HTTP/1.1", "z: 1", "A: 2", "Z: 3"),
    `${post(CHUNKED)}1\r\na\r\n0\r\nZ: 1\r\nA: 2\r\n\r\n`,
  ])("writes %j as this copy read it", async (wire) => {
    for (const pass of [(request) => request, (request) => ({ ...request })]) {
      expect(toText(await other.encodeRequest(pass(await ours.readRequest(connect(wire)))).bytes())).toBe(wire);
    }
  });

  it("writes an answer to HEAD as this copy read it", async () => {
    const response = await ours.readResponse(connect(ok("Content-Length: 9")), { requestMethod: "HEAD" });
    expect(await other.encodeResponse(response).text()).toBe(ok("Content-Length: 9"));
  });

  it("reads a message from this copy's part", async () => {
    const parts = ours.parseMultipart("--b\r\n\r\nHTTP/1.1 202 Accepted\r\n--b--", { boundary: "b" });
    const { value: part } = await parts[Symbol.asyncIterator]().next();
    expect((await other.readResponse(part, { lenient: true })).status).toBe(202);
  });
});
