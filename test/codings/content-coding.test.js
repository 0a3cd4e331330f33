// @slow: it decodes bombs, and each coding at every split.

import { deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import {
  ByteReader,
  buildMultipart,
  decodeContent,
  encodeRequest,
  encodeResponse,
  parseForm,
  parseMultipart,
  readRequest,
  readResponse,
} from "bodywire";
import { expect, it } from "vitest";
import { CHUNKED, connect, head, NEXT, ok, post, requestOf, responseOf } from "../http/support.js";
import { everySplit, failureOf, manualSource, onBothBackends, toBytes, toText } from "../support/index.js";

const zipped = gzipSync("text");
const encoded = (start, coding, bytes, ...fields) =>
  start(`Content-Encoding: ${coding}`, `Content-Length: ${bytes.length}`, ...fields) + toText(bytes);
const layers = (count) => (count === 0 ? "text" : gzipSync(layers(count - 1)));
const gzips = (count) => Array(count).fill("gzip").join();

onBothBackends("decodeContent", () => {
  it.each([
    ["GZip", zipped],
    ["x-gzip", zipped],
    ["deflate", deflateSync("text")],
    ["deflate", deflateRawSync("text")],
    ["deflate ,identity,, gzip", gzipSync(deflateSync("text"))],
    ["identity", toBytes("text")],
    [null, toBytes("text")],
  ])("undoes %j", async (coding, bytes) => {
    for (const pieces of everySplit(bytes)) expect(await decodeContent(pieces, coding).text()).toBe("text");
  });

  it("takes no bytes for an empty body, but not other bytes for gzip", async () => {
    expect(await decodeContent("", "gzip, deflate").text()).toBe("");
    expect((await failureOf(decodeContent(deflateSync("text"), "gzip").text())).code).toBe("malformed");
  });

  it("keeps the charset of a message's body", async () => {
    const wire = encoded(ok, "gzip", gzipSync(toBytes("caf\xe9")), "Content-Type: text/plain; charset=latin1");
    expect(await decodeContent((await responseOf(wire, { decode: false })).body, "gzip").text()).toBe("café");
  });

  it("refuses bytes after the stream, without naming an option that it lacks", async () => {
    for (const pieces of everySplit(Buffer.concat([zipped, toBytes("x")]))) {
      const error = await failureOf(decodeContent(pieces, "gzip").text());
      expect([error.code, error.offset, error.message.includes("trailing")]).toEqual([
        "malformed",
        zipped.length,
        false,
      ]);
    }
  });

  it("answers unsupported to an unknown coding, and releases the source", async () => {
    const source = manualSource();
    const error = await failureOf(decodeContent(source.stream, "gzip, br").read());
    expect([error.code, error.status, source.cancelled]).toEqual(["unsupported", 415, true]);
  });

  it("limits the codings to five, and the size of each layer", async () => {
    expect(await decodeContent(layers(5), gzips(5)).text()).toBe("text");
    expect((await failureOf(decodeContent(layers(6), gzips(6)).text())).limit).toBe("maxCodings");
    expect(await decodeContent(zipped, "gzip", { maxDecodedSize: 4 }).text()).toBe("text");
    expect((await failureOf(decodeContent(zipped, "gzip", { maxDecodedSize: 3 }).text())).limit).toBe("maxDecodedSize");
    const padded = gzipSync(Buffer.concat([zipped, Buffer.alloc(1000)]));
    expect((await failureOf(decodeContent(padded, gzips(2), { maxDecodedSize: 999 }).text())).code).toBe("limit");
  });
});

onBothBackends("content codings in messages", () => {
  it("makes the headers true of the decoded body, and writes a valid message again", async () => {
    const response = await responseOf(encoded(ok, "gzip", zipped, "A: 1"));
    expect([response.decoded, [...response.headers], response.rawHeaders.length]).toEqual([true, [["a", "1"]], 3]);
    expect(await encodeResponse(response).text()).toBe(`${ok("A: 1", CHUNKED)}4\r\ntext\r\n0\r\n\r\n`);
    const empty = await requestOf(encoded(post, "gzip", []));
    expect(await encodeRequest(empty).text()).toBe(`${post(CHUNKED)}0\r\n\r\n`);
  });

  it.each([
    ["when told to", encoded(ok, "gzip", zipped), { decode: false }],
    ["with an unknown coding", encoded(ok, "br, gzip", zipped), {}],
    ["with no coding but identity", encoded(ok, "identity", zipped), {}],
    ["that is a range", encoded((...fields) => head("HTTP/1.1 206 Part", ...fields), "gzip", zipped.subarray(5)), {}],
  ])("leaves a message as it is %s", async (_, wire, options) => {
    const response = await responseOf(wire, options);
    expect([response.decoded, toText(await encodeResponse(response).bytes())]).toEqual([false, wire]);
  });

  it("decodes a response whose Transfer-Encoding is identity, and passes it on to HTTP/1.0", async () => {
    for (const pieces of everySplit(ok("Transfer-Encoding: Identity", "Content-Encoding: gzip") + toText(zipped))) {
      const response = await readResponse(new ByteReader(pieces));
      expect([response.decoded, response.keepAlive]).toEqual([true, false]);
      expect(await encodeResponse(response, { requestVersion: "1.0" }).text()).toBe(`${ok("Connection: close")}text`);
    }
    expect((await failureOf(requestOf(post("Transfer-Encoding: identity")))).code).toBe("malformed");
  });

  it("skips without inflating, also after the decoding failed or was refused", async () => {
    const junk = encoded(post, "gzip", toBytes("not gzip at all"));
    for (const pieces of everySplit(junk + junk + encoded(post, gzips(6), zipped) + NEXT)) {
      const connection = new ByteReader(pieces);
      await readRequest(connection);
      expect((await failureOf((await readRequest(connection)).body.text())).code).toBe("malformed");
      expect((await failureOf(readRequest(connection))).limit).toBe("maxCodings");
      expect((await readRequest(connection)).target).toBe("/next");
    }
  });

  it("ends a decoded body, with its trailers, on a connection that stays open", async () => {
    const source = manualSource();
    source.write(`${ok("Content-Encoding: gzip", CHUNKED)}18\r\n${toText(zipped)}\r\n0\r\nA: 1\r\n\r\n`);
    const response = await readResponse(new ByteReader(source.stream));
    expect([await response.body.text(), response.rawTrailers]).toEqual(["text", [["A", "1"]]]);
  });

  it("stops a request at 1 GiB decoded", async () => {
    const mebibyte = gzipSync(Buffer.alloc(1 << 20));
    const connection = connect(encoded(post, "gzip", Buffer.concat([...Array(1024).fill(mebibyte), zipped])) + NEXT);
    const { body } = await readRequest(connection);
    expect(await body.skip(2 ** 30)).toBe(2 ** 30);
    expect(await failureOf(body.read())).toMatchObject({ limit: "maxDecodedSize", status: 413 });
    expect((await readRequest(connection)).target).toBe("/next");
  });
});

onBothBackends("content codings in forms", () => {
  const type = "multipart/form-data; boundary=b";
  const formBytes = () => buildMultipart([{ name: "a", body: "1" }], { boundary: "b" }).body.bytes();
  const wireOf = (start, coding, bytes) => encoded(start, coding, bytes, `Content-Type: ${type}`);

  it.each([true, false])("parses a read message with decode: %s, and leaves the next one readable", async (decode) => {
    const bytes = gzipSync(await formBytes());
    for (const pieces of everySplit(wireOf(post, "gzip", bytes) + NEXT)) {
      const connection = new ByteReader(pieces);
      expect([...(await parseForm(await readRequest(connection, { decode })))]).toEqual([["a", "1"]]);
      expect((await readRequest(connection)).target).toBe("/next");
    }
    const { value: part } = await parseMultipart(await responseOf(wireOf(ok, "gzip", bytes), { decode })).next();
    expect(await part.text()).toBe("1");
  });

  it("undoes the coding of a fetch Request, but not of a Response", async () => {
    const headers = { "Content-Type": type, "Content-Encoding": "deflate" };
    const request = new Request("http://localhost/", { method: "POST", headers, body: deflateSync(await formBytes()) });
    expect((await parseForm(request)).get("a")).toBe("1");
    expect((await parseForm(new Response(await formBytes(), { headers }))).get("a")).toBe("1");
  });

  it("refuses an unknown coding, a bomb and a bad checksum", async () => {
    const bytes = gzipSync(await formBytes());
    const parse = async (coding, body, options) =>
      failureOf(parseForm(await requestOf(wireOf(post, coding, body), { decode: false }), options));
    expect((await parse("br", bytes)).code).toBe("unsupported");
    expect((await parse("gzip", bytes, { maxDecodedSize: 10 })).limit).toBe("maxDecodedSize");
    expect((await parse("gzip", bytes.with(-5, bytes.at(-5) ^ 1))).code).toBe("checksum");
  });
});
