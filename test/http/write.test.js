import { encodeRequest, encodeResponse } from "bodywire";
import { afterEach, expect, it, vi } from "vitest";
import { failureOf, manualSource, onBothBackends, toBytes, toText } from "../support/index.js";
import { CHUNKED, head, NEXT, ok, post, requestOf, responseOf } from "./support.js";

const wireOf = async (reader) => toText(await reader.bytes());
const streamOf = (...pieces) => pieces.map(toBytes).values();
const postOf = (rest) => encodeRequest({ method: "POST", target: "/", headers: { Host: "a.test" }, ...rest });

afterEach(() => vi.unstubAllGlobals());

onBothBackends("writing messages", () => {
  it("gives bytes, strings and Blobs a length, and chunks a stream", async () => {
    for (const body of ["é", Uint8Array.of(0xc3, 0xa9), Uint8Array.of(0xc3, 0xa9).buffer, new Blob(["é"])]) {
      expect(await wireOf(postOf({ body }))).toBe(`${post("Content-Length: 2")}\xc3\xa9`);
    }
    expect(await wireOf(postOf({ body: streamOf("a", "", "b") }))).toBe(
      `${post(CHUNKED)}1\r\na\r\n1\r\nb\r\n0\r\n\r\n`,
    );
  });

  it("frames the lack of a body only where a peer needs it", async () => {
    expect(await wireOf(postOf({ method: "GET", target: "/next" }))).toBe(NEXT);
    expect(await wireOf(postOf({ body: null }))).toBe(post("Content-Length: 0"));
    expect(await wireOf(encodeResponse({ status: 200 }))).toBe(ok("Content-Length: 0"));
  });

  it("holds a body to its declared length, and never writes past it", async () => {
    const declared = (body) => encodeResponse({ status: 200, headers: { "Content-Length": "3" }, body });
    expect(await wireOf(declared(streamOf("ab", "c")))).toBe(`${ok("Content-Length: 3")}abc`);
    for (const [body, sent] of [
      [streamOf("ab"), `${ok("Content-Length: 3")}ab`],
      [streamOf("ab", "cd"), `${ok("Content-Length: 3")}ab`],
      [streamOf("abc", "d"), `${ok("Content-Length: 3")}abc`],
      ["abcd", ""],
      [undefined, ""],
    ]) {
      let wire = "";
      const error = await failureOf(async () => {
        for await (const bytes of declared(body)) wire += toText(bytes);
      });
      expect([error.code, wire]).toEqual(["length-mismatch", sent]);
    }
  });

  it("sends the head before it touches a stream, and releases the stream on a cancel", async () => {
    const source = manualSource();
    const wire = postOf({ body: source.stream });
    expect(toText(await wire.read())).toBe(post(CHUNKED));
    expect(source.stream.locked).toBe(false);
    await wire.cancel();
    expect(source.cancelled).toBe(true);
  });

  it("does not send a stream that was used up, as on a retry, as an empty body", async () => {
    const request = await requestOf(`${post(CHUNKED)}1\r\na\r\n0\r\n\r\n`);
    for (const body of [request.body, streamOf("a"), new Blob(["a"]).stream()]) {
      expect(await wireOf(postOf({ body }))).toBe(`${post(CHUNKED)}1\r\na\r\n0\r\n\r\n`);
      await expect(wireOf(postOf({ body }))).rejects.toThrow(/read already/);
    }
    expect(await wireOf(postOf({ body: streamOf() }))).toBe(`${post(CHUNKED)}0\r\n\r\n`);
  });

  it("chunks a body that has trailers", async () => {
    const expected = `${post(CHUNKED)}1\r\na\r\n0\r\nA: 1\r\n\r\n`;
    expect(await wireOf(postOf({ body: "a", trailers: { A: "1" } }))).toBe(expected);
    const headers = { Host: "a.test", "Content-Length": "1" };
    expect(await wireOf(postOf({ headers, body: streamOf("a"), trailers: () => ({ A: "1" }) }))).toBe(expected);
  });

  it.each([
    [{ method: "GET /x" }],
    [{ target: "/a b" }],
    [{ target: "/é" }],
    [{ target: "" }],
    [{ headers: { "A B": "1" } }],
    [{ headers: { A: "1\r\nB: 2" } }],
    [{ headers: [["A", "1\n"]] }],
    [{ headers: { A: "\0" } }],
    [{ headers: { A: "\u010a" } }],
    [{ headers: { "Content-Length": "-1" } }],
    [{ headers: { "Content-Length": ["1", "2"] } }],
    [{ headers: { "Content-Length": "1", "Transfer-Encoding": "chunked" } }],
    [{ headers: { "Transfer-Encoding": "gzip" } }],
  ])("refuses %j, and releases the body", async (rest) => {
    const source = manualSource();
    expect((await failureOf(() => postOf({ ...rest, body: source.stream }))).code).toBe("malformed");
    expect(source.cancelled).toBe(true);
  });

  it("checks a response's status line and options", async () => {
    expect((await failureOf(() => encodeResponse({ status: 200, statusText: "OK\r\nA: 1" }))).code).toBe("malformed");
    expect(() => encodeResponse({ status: 99 })).toThrow(RangeError);
    expect(() => encodeResponse({ status: "200" })).toThrow(TypeError);
    expect(() => encodeResponse({ status: 200 }, { requestVersion: "2" })).toThrow(TypeError);
    expect(() => encodeResponse({ status: 200, body: {} })).toThrow(TypeError);
    expect(() => encodeResponse({ status: 200, headers: { A: {} } })).toThrow(TypeError);
  });

  it.each([
    [200, "HEAD", ["Content-Length: 9"]],
    [304, "GET", ["Content-Length: 9"]],
    [204, "GET", []],
    [103, "GET", []],
    [200, "CONNECT", []],
  ])("writes no body in a %i answer to %s", async (status, requestMethod, fields) => {
    const source = manualSource();
    const response = { status, statusText: "", headers: { "Content-Length": "9" }, body: source.stream };
    expect(await wireOf(encodeResponse(response, { requestMethod }))).toBe(head(`HTTP/1.1 ${status} `, ...fields));
    expect(source.cancelled).toBe(true);
  });

  it.each([100, 101, 103])("writes no %i to HTTP/1.0", async (status) => {
    expect(await wireOf(encodeResponse({ status, headers: { A: "1" } }, { requestVersion: "1.0" }))).toBe("");
  });

  it.each([[{}], [{ "Content-Length": "9" }], [{ "Transfer-Encoding": "chunked" }]])(
    "writes no content in a 205 or a CONNECT with %j",
    async (headers) => {
      const [first, second] = [manualSource(), manualSource()];
      const reset = encodeResponse({ status: 205, headers, body: first.stream, trailers: { A: "1" } });
      expect(await wireOf(reset)).toBe(head("HTTP/1.1 205 Reset Content", "Content-Length: 0"));
      const connect = encodeRequest({ method: "CONNECT", target: "a.test:443", headers, body: second.stream });
      expect(await wireOf(connect)).toBe(head("CONNECT a.test:443 HTTP/1.1"));
      expect([first.cancelled, second.cancelled]).toEqual([true, true]);
    },
  );

  it("passes on a target with bytes above ASCII only if it was received", async () => {
    const request = await requestOf(head("GET /caf\xc3\xa9 HTTP/1.1"));
    expect(await wireOf(encodeRequest({ ...request, body: null }))).toBe(head("GET /caf\xc3\xa9 HTTP/1.1"));
    expect((await failureOf(() => encodeRequest({ ...request, target: "/café" }))).code).toBe("malformed");
  });

  it("tells HEAD the length that GET would have", async () => {
    const wire = encodeResponse({ status: 200, body: "abc" }, { requestMethod: "HEAD" });
    expect(await wireOf(wire)).toBe(ok("Content-Length: 3"));
  });

  it("runs a stream to the close for HTTP/1.0", async () => {
    const response = await responseOf(`${ok(CHUNKED, "Connection: keep-alive")}1\r\na\r\n0\r\n\r\n`);
    expect(await wireOf(encodeResponse(response, { requestVersion: "1.0" }))).toBe(`${ok("Connection: close")}a`);
  });

  const REQUESTS = [
    post(),
    head("GET / HTTP/1.0"),
    head("GET /caf\xc3\xa9?\xff HTTP/1.1", "Host: a.test"),
    head("CONNECT a.test:443 HTTP/1.1", "Host: a.test:443"),
    post("Content-Length: 0"),
    `${post("z: 1", "Content-Length: 2", "A: \xe9", "Z: 2")}ab`,
    `${post(CHUNKED)}2\r\nab\r\n0\r\nZ: 1\r\nA: 2\r\n\r\n`,
  ];

  it.each(REQUESTS)("writes %j as it was read, spread or not", async (wire) => {
    expect(await wireOf(encodeRequest({ ...(await requestOf(wire)) }))).toBe(wire);
    vi.stubGlobal("Headers", undefined);
    expect(await wireOf(encodeRequest(await requestOf(wire)))).toBe(wire);
  });

  it.each([
    [ok("Content-Length: 512", "Content-Encoding: gzip"), "HEAD"],
    [head("HTTP/1.1 304 Same", CHUNKED), "GET"],
    [`${ok("Set-Cookie: b=1", "Content-Length: 1", "Set-Cookie: a=2, 3")}a`, "GET"],
    [`${ok("Transfer-Encoding: br, chunked")}1\r\na\r\n0\r\n\r\n`, "GET"],
  ])("writes %j as it was read", async (wire, requestMethod) => {
    expect(await wireOf(encodeResponse({ ...(await responseOf(wire, { requestMethod })) }))).toBe(wire);
  });

  it("writes edits to a message in place", async () => {
    const response = await responseOf(ok("Z: 1", "Set-Cookie: a", "Y: 1", "X: 1", "Y: 2", "Content-Length: 0"));
    response.headers.delete("x");
    response.headers.set("y", "3");
    response.headers.append("set-cookie", "b");
    response.headers.set("via", "here");
    const expected = ok("Z: 1", "Set-Cookie: a", "Set-Cookie: b", "Y: 3", "Content-Length: 0", "via: here");
    expect(await wireOf(encodeResponse(response))).toBe(expected);
    response.headers = new Headers({ a: "1" });
    response.body = "b";
    expect(await wireOf(encodeResponse(response))).toBe(`${ok("a: 1", "Content-Length: 1")}b`);
  });
});

it("leaves the empty items of a Transfer-Encoding out", async () => {
  const written = await encodeResponse({ status: 200, headers: { "Transfer-Encoding": "chunked," }, body: "a" }).text();
  expect(written).toBe("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n");
});
