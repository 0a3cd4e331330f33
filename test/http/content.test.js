import { brotliCompressSync, gzipSync } from "node:zlib";
import { ByteReader, decodeContent, encodeResponse, inflate, lines, readRequest } from "bodywire";
import { decodeBrotli } from "bodywire/node";
import { expect, it } from "vitest";
import { everySplit, failureOf, onBothBackends, toText } from "../support/index.js";
import { CHUNKED, connect, head, NEXT, ok, post, requestOf, responseOf } from "./support.js";

const ZIPPED = toText(gzipSync("tide"));
const withBody = (start, body, ...fields) => start(...fields, `Content-Length: ${body.length}`) + body;
const chunked = (body, ...trailers) => `${body.length.toString(16)}\r\n${body}\r\n${head("0", ...trailers)}`;
const DIGESTS = ["Content-MD5: a", "Digest: b", "content-digest: c", "Repr-Digest: d"];

onBothBackends("the content of a message", () => {
  it("takes the digests of the coded bytes out of headers, only if it decodes", async () => {
    const wire = withBody(ok, ZIPPED, "Content-Encoding: gzip", ...DIGESTS, 'ETag: "e"', "Want-Digest: f");
    const response = await responseOf(wire);
    expect([[...response.headers.keys()], response.rawHeaders.length]).toEqual([["etag", "want-digest"], 8]);
    expect([...(await responseOf(wire, { decode: false })).headers].length).toBe(8);
  });

  it("gives a digest in the trailers, but does not write it after the decoded bytes", async () => {
    const wire = ok("Content-Encoding: gzip", CHUNKED) + chunked(ZIPPED, "Content-Digest: c", "A: c");
    const response = await responseOf(wire);
    expect(await encodeResponse({ ...response }).text()).toBe(ok(CHUNKED) + chunked("tide", "A: c"));
    expect(response.trailers.get("content-digest")).toBe("c");
    const redone = encodeResponse({ ...(await responseOf(wire)), trailers: { "Content-Digest": "new" } });
    expect(await redone.text()).toBe(ok(CHUNKED) + chunked("tide", "Content-Digest: new"));
    expect(toText(await encodeResponse(await responseOf(wire, { decode: false })).bytes())).toBe(wire);
  });

  it.each([
    ["decode: false", withBody(ok, ZIPPED, "Content-Encoding: X-GZip"), { decode: false }],
    ["an unknown coding beside it", withBody(ok, ZIPPED, "Content-Encoding: tidal, gzip")],
    ["no decoder for br", withBody(ok, ZIPPED, "Content-Encoding: br")],
    ["no decoder for zstd", withBody(ok, ZIPPED, "Content-Encoding: zstd")],
    ["a range", head("HTTP/1.1 206 Partial Content", "Content-Encoding: gzip") + ZIPPED],
    ["a transfer coding", ok("Transfer-Encoding: gzip, chunked") + chunked(ZIPPED)],
    ["a transfer coding that runs to the close", ok("Transfer-Encoding: deflate") + ZIPPED],
  ])("gives bytes but no text while a body stays compressed, through %s", async (_, wire, options) => {
    const { body } = await responseOf(wire, options);
    for (const read of [() => body.text(), () => body.json(), () => body.readLine()]) {
      expect(await failureOf(read)).toMatchObject({ code: "unsupported", status: 415 });
    }
    expect(toText(await body.peek(100))).toBe(ZIPPED);
    expect(await inflate(body).text()).toBe("tide");

    const again = async () => (await responseOf(wire, options)).body;
    expect(
      (
        await failureOf(async () =>
          lines(await again())
            [Symbol.asyncIterator]()
            .next(),
        )
      ).code,
    ).toBe("unsupported");
    expect((await failureOf(new ByteReader(await again()).text())).code).toBe("unsupported");
    expect(await decodeContent(await again(), "gzip").text()).toBe("tide");
  });

  it("gives text under a coding that is not known to compress, and for an empty body", async () => {
    expect(await (await responseOf(withBody(ok, "tide", "Content-Encoding: tidal"))).body.text()).toBe("tide");
    expect(await (await responseOf(withBody(ok, "", "Content-Encoding: br"))).body.text()).toBe("");
  });

  it("lets a request's Latin-1 label, but not a response's, give way to valid UTF-8", async () => {
    const label = "Content-Type: text/plain; charset=ISO-8859-1";
    expect(await (await requestOf(withBody(post, "caf\xc3\xa9", label))).body.text()).toBe("café");
    expect(await (await requestOf(withBody(post, "caf\xe9", label))).body.text()).toBe("café");
    expect(await (await responseOf(withBody(ok, "caf\xc3\xa9", label))).body.text()).toBe("cafÃ©");
  });

  it("undoes the codings that it is given decoders for", async () => {
    const codings = { br: decodeBrotli };
    const body = toText(brotliCompressSync(gzipSync("tide")));
    for (const pieces of everySplit(withBody(post, body, "Content-Encoding: gzip, BR") + NEXT)) {
      const connection = new ByteReader(pieces);
      const request = await readRequest(connection, { codings });
      expect([request.decoded, [...request.headers.keys()], await request.body.text()]).toEqual([
        true,
        ["host"],
        "tide",
      ]);
      expect((await readRequest(connection)).target).toBe("/next");
    }
    const wire = withBody(ok, body, "Content-Encoding: gzip, br");
    expect(await (await responseOf(wire, { codings })).body.text()).toBe("tide");
    expect((await responseOf(wire, { codings, decode: false })).decoded).toBe(false);
    await expect(responseOf(wire, { codings: { br: "yes" } })).rejects.toThrow(TypeError);
  });

  it("holds a given decoder to maxDecodedSize, and skips its body without it", async () => {
    function* endless() {
      for (;;) yield new Uint8Array(100);
    }
    const connection = connect(withBody(post, "abc", "Content-Encoding: tidal") + NEXT);
    const { body } = await readRequest(connection, { codings: { tidal: endless }, maxDecodedSize: 1000 });
    expect(await failureOf(body.bytes())).toMatchObject({ code: "limit", limit: "maxDecodedSize" });
    expect((await readRequest(connection)).target).toBe("/next");
  });
});
