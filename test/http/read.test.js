import { getEventListeners } from "node:events";
import { ByteReader, readRequest, readResponse } from "bodywire";
import { afterEach, expect, it, vi } from "vitest";
import { everySplit, failureOf, loadCases, manualSource, onBothBackends, toBytes, toText } from "../support/index.js";
import { CHUNKED, connect, head, NEXT, ok, post, requestOf, responseOf } from "./support.js";

async function readAll(pieces, { kind, requestMethod }) {
  const connection = new ByteReader(pieces);
  const messages = [];
  for (;;) {
    const message = await (kind === "request" ? readRequest : readResponse)(connection, { requestMethod });
    if (!message) return messages;
    const { method, target, status } = message;
    messages.push({ method, target, status, body: toText(await message.body.bytes()) });
  }
}

afterEach(() => vi.useRealTimers());

onBothBackends("reading messages", () => {
  it.each(loadCases("messages"))("$name", async (example) => {
    const offsets = new Set();
    for (const pieces of everySplit(example.input)) {
      if (!example.error) expect(await readAll(pieces, example)).toEqual(example.messages);
      else {
        const error = await failureOf(readAll(pieces, example));
        expect(error.code).toBe(example.error);
        offsets.add(error.offset);
      }
    }
    expect(offsets.size).toBe(example.error ? 1 : 0);
  });

  it("gives the head as it was, and trailers only after the body", async () => {
    const request = await requestOf(`${post("X-b: \xe9 ", "x-B:2", CHUNKED)}1\r\na\r\n0\r\nContent-Length: 9\r\n\r\n`);
    expect(request).toMatchObject({ method: "POST", target: "/", version: "1.1", keepAlive: true, decoded: false });
    expect(request.rawHeaders.slice(1, 3)).toEqual([
      ["X-b", "\xe9"],
      ["x-B", "2"],
    ]);
    expect(request.headers.get("x-b")).toBe("\xe9, 2");
    expect([...request.trailers]).toEqual([]);
    await request.body.skip();
    expect([...request.trailers]).toEqual([["content-length", "9"]]);
    expect(request.headers.has("content-length")).toBe(false);
  });

  it.each([
    ["two lengths in a list", post("Content-Length: 3, 4")],
    ["a length and an empty one", post("Content-Length: 3", "Content-Length:")],
    ["a signed length", post("Content-Length: +3")],
    ["a hex length", post("Content-Length: 0x3")],
    ["a length of 2^53", post("Content-Length: 9007199254740992")],
    ["chunked before another coding", post("Transfer-Encoding: chunked, gzip")],
    ["chunked twice", post(CHUNKED, CHUNKED)],
    ["an empty Transfer-Encoding", post("Transfer-Encoding:")],
    ["a coding behind a no-break space", post("Transfer-Encoding: \xa0chunked")],
    ["chunks in HTTP/1.0", head("POST / HTTP/1.0", CHUNKED)],
    ["a folded line", post("Transfer-Encoding:", " chunked")],
    ["two hosts", post("Host: b.test")],
    ["a NUL", post("A: \0")],
    ["a stray CR", post("A: 1\rB: 2")],
    ["a bare LF", "GET / HTTP/1.1\nHost: a\r\n\r\n"],
    ["two blanks in the request line", head("GET  / HTTP/1.1")],
    ["a method that is no token", head("GE(T / HTTP/1.1")],
    ["HTTP/2", head("PRI * HTTP/2.0")],
    ["a TLS handshake", "\x16\x03\x01"],
  ])("refuses %s, and reads nothing after it", async (_, wire) => {
    const offsets = new Set();
    for (const pieces of everySplit(wire + NEXT)) {
      const connection = new ByteReader(pieces);
      const error = await failureOf(readRequest(connection));
      expect(error).toMatchObject({ code: "malformed", status: 400 });
      expect(await failureOf(readRequest(connection))).toBe(error);
      offsets.add(error.offset);
    }
    expect(offsets.size).toBe(1);
  });

  it("answers an unknown transfer coding with 501", async () => {
    const error = await failureOf(requestOf(post("Transfer-Encoding: br, chunked")));
    expect(error).toMatchObject({ code: "unsupported", status: 501 });
  });

  it("accepts equal lengths, and shows one", async () => {
    const request = await requestOf(`${post("Content-Length: 2", "Content-Length: 2, 02")}abc`);
    expect([request.headers.get("content-length"), await request.body.text()]).toEqual(["2", "ab"]);
  });

  it.each([
    [head("HTTP/1.1 204"), true],
    [head("HTTP/1.1 204 ", "Connection: TE, Close"), false],
    [head("HTTP/1.1 204 ", "Connection: closed"), true],
    [head("HTTP/1.0 204 "), false],
    [head("HTTP/1.0 204 ", "Connection: Keep-Alive"), true],
    [ok("Connection: keep-alive"), false],
    [ok("Transfer-Encoding: gzip"), false],
    [ok(CHUNKED, "Content-Length: 1"), false],
  ])("knows whether %j keeps the connection alive", async (wire, keepAlive) => {
    expect((await responseOf(wire)).keepAlive).toBe(keepAlive);
  });

  it("lets Transfer-Encoding win in a response", async () => {
    const response = await responseOf(`${ok(CHUNKED, "Content-Length: 1")}2\r\nab\r\n0\r\n\r\n`);
    expect([response.headers.has("content-length"), await response.body.text()]).toEqual([false, "ab"]);
  });

  it("is lenient only on request, and never about a request's length", async () => {
    const lenient = { lenient: true };
    const request = await requestOf("\nPUT / HTTP/1.1\nTransfer-Encoding:\n chunked\n\n1\na\n0\n\n", lenient);
    expect(await request.body.text()).toBe("a");
    const wire = `${ok("Content-Length: many")}abc`;
    expect((await failureOf(responseOf(wire))).code).toBe("malformed");
    expect(await (await responseOf(wire, lenient)).body.text()).toBe("abc");
    expect((await failureOf(requestOf(post("Content-Length: many"), lenient))).code).toBe("malformed");
  });

  it("ends cleanly only between messages", async () => {
    expect(await requestOf("")).toBe(null);
    expect(await requestOf("\r\n\r\n")).toBe(null);
    for (let end = 1; end < NEXT.length; end++) {
      expect(await failureOf(requestOf(NEXT.slice(0, end)))).toMatchObject({ code: "truncated", offset: end });
    }
  });

  it("limits a head to 64 KiB, with the empty lines before it", async () => {
    const sized = (size) => post("A: ".padEnd(size - post("").length, "x"));
    expect((await requestOf(sized(65536))).method).toBe("POST");
    const excess = { code: "limit", limit: "maxHeaderSize", status: 431, offset: 65536 };
    expect(await failureOf(requestOf(sized(65537)))).toMatchObject(excess);
    function* emptyLines() {
      for (;;) yield toBytes("\r\n");
    }
    expect(await failureOf(readRequest(new ByteReader(emptyLines())))).toMatchObject(excess);
  });

  it.each([
    ["a long target", head(`GET /${"a".repeat(60)} HTTP/1.1`), 414],
    ["a target that leaves no room for the version", head(`GET /${"a".repeat(30)} HTTP/1.1`), 414],
    ["a long header", post(`A: ${"a".repeat(60)}`), 431],
    ["a long method", head(`${"A".repeat(60)} / HTTP/1.1`), 431],
    ["many empty lines", "\r\n".repeat(17) + NEXT, 431],
  ])("tells what made a head too long: %s", async (_, wire, status) => {
    for (const pieces of everySplit(wire)) {
      const error = await failureOf(readRequest(new ByteReader(pieces), { maxHeaderSize: 40 }));
      expect(error).toMatchObject({ code: "limit", limit: "maxHeaderSize", status, offset: 40 });
    }
  });

  it.each([
    [[], true],
    [["Content-Length: 0"], true],
    [["Content-Length: 3"], false],
    [[CHUNKED], false],
  ])("gives CONNECT no body, with %j", async (fields, keepAlive) => {
    for (const pieces of everySplit(`${head("CONNECT a.test:443 HTTP/1.1", ...fields)}tunnel`)) {
      const connection = new ByteReader(pieces);
      const request = await readRequest(connection);
      expect([await request.body.text(), request.keepAlive]).toEqual(["", keepAlive]);
      expect([...request.headers].length).toBe(keepAlive ? fields.length : 0);
      expect(await connection.text()).toBe("tunnel");
    }
  });

  it("leaves a body that nobody reads in the connection", async () => {
    const connection = connect(`${post("Content-Length: 2")}ab`);
    await readRequest(connection);
    expect(await connection.text()).toBe("ab");
  });

  it.each([
    ["unread", () => {}],
    ["half read", (body) => body.readFully(3)],
    ["peeked at", (body) => body.peek(5)],
    ["cancelled", (body) => body.peek(2).then(() => body.cancel())],
    ["broken out of", (body) => body[Symbol.asyncIterator]().return()],
    ["over a maxSize", (body) => failureOf(body.bytes({ maxSize: 2 }))],
  ])("skips a body that was %s", async (_, use) => {
    for (const wire of [`${post("Content-Length: 6")}abcdef`, `${post(CHUNKED)}4\r\nabcd\r\n2\r\nef\r\n0\r\n\r\n`]) {
      for (const pieces of everySplit(wire + NEXT)) {
        const connection = new ByteReader(pieces);
        const { body } = await readRequest(connection);
        await use(body);
        expect((await readRequest(connection)).target).toBe("/next");
        expect(["closed", "limit"]).toContain((await failureOf(body.read())).code);
      }
    }
  });

  it("reads nothing after a fault in a body's framing, seen or skipped", async () => {
    const connection = connect(`${post(CHUNKED)}1\r\naXX${NEXT}`);
    const error = await failureOf((await readRequest(connection)).body.bytes());
    expect(await failureOf(readRequest(connection))).toBe(error);
    const cut = connect(`${post("Content-Length: 5")}ab`);
    await readRequest(cut);
    expect((await failureOf(readRequest(cut))).code).toBe("truncated");
  });

  it("lets nothing of one call, with options or without, affect the next", async () => {
    const tooMany = post(`Content-Encoding: ${"gzip,".repeat(6)}`, "Content-Length: 1");
    for (const pieces of everySplit(`\r\n${NEXT}${tooMany}a${NEXT}${ok("Content-Length: 0")}\n${NEXT}\r\n`)) {
      const connection = new ByteReader(pieces);
      expect((await readRequest(connection)).target).toBe("/next");
      expect((await failureOf(readRequest(connection))).limit).toBe("maxCodings");
      expect((await readRequest(connection)).target).toBe("/next");
      expect((await readResponse(connection)).status).toBe(200);
      expect((await readRequest(connection, { lenient: true })).target).toBe("/next");
      expect(await readRequest(connection)).toBe(null);
    }
  });

  it("serves calls made together in order", async () => {
    const source = manualSource();
    const connection = new ByteReader(source.stream);
    const both = Promise.all([readRequest(connection), readRequest(connection)]);
    source.write(`${post("Content-Length: 1")}a${NEXT}`);
    expect((await both).map(({ target }) => target)).toEqual(["/", "/next"]);
  });

  it.each([
    [head("HTTP/1.1 101 Switching Protocols", "Upgrade: websocket"), "GET"],
    [ok("Content-Length: 2"), "CONNECT"],
  ])("leaves the bytes after %j readable", async (wire, requestMethod) => {
    const connection = connect(`${wire}\r\ntunnel`);
    const response = await readResponse(connection, { requestMethod });
    expect([await response.body.text(), response.keepAlive]).toEqual(["", false]);
    expect(await connection.text()).toBe("\r\ntunnel");
  });

  it("reads text in the charset of the Content-Type", async () => {
    const response = await responseOf(`${ok("Content-Type: text/plain; charset=latin1")}caf\xe9`);
    expect(await response.body.text()).toBe("café");
  });

  it.each(["text/plain; charset=latin1", 'text/plain; charset="latin1"'])(
    "reads text if %s is repeated",
    async (type) => {
      for (const pieces of everySplit(`${ok(`Content-Type: ${type}`, `Content-Type: ${type}`)}caf\xe9`)) {
        expect(await (await readResponse(new ByteReader(pieces))).body.text()).toBe("café");
      }
    },
  );

  it("times out on a stalled peer, but not on a slow one or after a complete body", async () => {
    vi.useFakeTimers();
    const source = manualSource();
    const connection = new ByteReader(source.stream);
    const readBody = async () => (await readRequest(connection, { idleTimeout: 100 })).body.text();
    const idle = failureOf(readBody());
    await vi.advanceTimersByTimeAsync(100);
    expect((await idle).code).toBe("timeout");

    const slow = readBody();
    for (const character of `${post("Content-Length: 3")}abc`) {
      await vi.advanceTimersByTimeAsync(99);
      source.write(character);
    }
    expect(await slow).toBe("abc");

    source.write(`${post("Content-Length: 3")}a`);
    const stalled = failureOf(readBody());
    await vi.advanceTimersByTimeAsync(100);
    expect(await stalled).toMatchObject({ code: "timeout", status: 408 });
    expect([vi.getTimerCount(), source.cancelled]).toEqual([0, false]);
  });

  it("can be aborted in a body, and leaves no listener on the signal", async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const connection = connect(`${NEXT}${post("Content-Length: 1")}a`.repeat(3));
    while (await readRequest(connection, { signal }));
    expect(getEventListeners(signal, "abort")).toEqual([]);

    const source = manualSource();
    source.write(post(CHUNKED));
    const reading = (await readRequest(new ByteReader(source.stream), { signal })).body.read();
    controller.abort(new Error("enough"));
    await expect(reading).rejects.toThrow("enough");
  });

  it("checks its arguments", async () => {
    await expect(readRequest(toBytes(NEXT))).rejects.toThrow(TypeError);
    await expect(requestOf(NEXT, { maxHeaderSize: 0.5 })).rejects.toThrow(RangeError);
    await expect(responseOf(ok(), { requestMethod: 1 })).rejects.toThrow(TypeError);
  });
});
