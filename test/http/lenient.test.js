import { deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { ByteReader, encodeResponse, readResponse } from "bodywire";
import { expect, it } from "vitest";
import { everySplit, failureOf, loadCases, onBothBackends, toText } from "../support/index.js";
import { CHUNKED, head, ok, post, requestOf, responseOf } from "./support.js";

const lenient = { lenient: true };
const TIDE = "4\r\ntide\r\n0\r\n\r\n";

async function readText(pieces, options) {
  const { status, body } = await readResponse(new ByteReader(pieces), options);
  return { status, text: await body.text() };
}

onBothBackends("lenient responses", () => {
  it.each(loadCases("responses"))("$name", async ({ input, lenient, status, text, error }) => {
    for (const pieces of everySplit(input)) {
      if (error) expect((await failureOf(readText(pieces, { lenient }))).code).toBe(error);
      else expect(await readText(pieces, { lenient })).toEqual({ status, text });
    }
    if (lenient) expect((await failureOf(readText(everySplit(input).next().value))).code).toBe("malformed");
  });

  it.each([
    ["blanks before a colon", ["A \t: 1"], [["A", "1"]]],
    ["a line with no colon", ["Warning in line 7", "A: 1"], [["A", "1"]]],
    ["a second status line", ["HTTP/1.1 200 OK", "A: 1"], [["A", "1"]]],
    ["names that are no tokens", ["Last Modified: today", ": x", "\xe9: 1", "A: 1"], [["A", "1"]]],
    ["a folded line with no header before it", [" x: y", "A: 1", " 2"], [["A", "1 2"]]],
    ["the folded rest of a skipped line", ["A: 1", "no header", " 2", "\t3"], [["A", "1"]]],
  ])("reads past %s, in a head and in trailers", async (_, lines, fields) => {
    const wire = `${ok(...lines, CHUNKED)}4\r\ntide\r\n${head("0", ...lines)}`;
    for (const pieces of everySplit(wire)) {
      const response = await readResponse(new ByteReader(pieces), lenient);
      expect(await response.body.text()).toBe("tide");
      expect([response.rawHeaders.slice(0, -1), response.rawTrailers]).toEqual([fields, fields]);
    }
    expect((await failureOf(responseOf(wire))).code).toBe("malformed");
    expect((await failureOf(requestOf(head("GET / HTTP/1.1", ...lines), lenient))).code).toBe("malformed");
    const request = await requestOf(post(CHUNKED) + head("0", ...lines), lenient);
    expect((await failureOf(request.body.text())).code).toBe("malformed");
  });

  it.each(["A: \0", "no\0header", "A: 1\rB: 2"])("still refuses %j", async (line) => {
    expect((await failureOf(responseOf(ok(line), lenient))).code).toBe("malformed");
  });

  it("frames by a length that has a blank before its colon", async () => {
    expect(await (await responseOf(`${ok("Content-Length : 2")}tide`, lenient)).body.text()).toBe("ti");
  });

  it("counts chunked once, and writes it once", async () => {
    const response = await responseOf(ok("Transfer-Encoding: chunked, Chunked", CHUNKED) + TIDE, lenient);
    expect([response.keepAlive, response.rawHeaders.length]).toEqual([true, 2]);
    expect(await encodeResponse(response).text()).toBe(ok(CHUNKED) + TIDE);
    expect((await failureOf(requestOf(post(CHUNKED, CHUNKED) + TIDE, lenient))).code).toBe("malformed");
  });

  it.each([
    ["ICY 200 OK", "1.0", "OK"],
    ["HTTP/2 200", "1.1", ""],
    ["HTTP/2 200 ", "1.1", ""],
    ["HTTP/2.0 200 OK", "1.1", "OK"],
    ["HTTP/3 200", "1.1", ""],
    ["HTTP/1.0  200 OK", "1.0", "OK"],
  ])("reads the status line %j as HTTP/%s", async (line, version, statusText) => {
    const wire = head(line, "content-length: 0");
    const keepAlive = version === "1.1";
    expect(await responseOf(wire, lenient)).toMatchObject({ status: 200, version, statusText, keepAlive });
    expect((await failureOf(responseOf(wire))).message).toContain("lenient: true");
  });

  it("takes no other version in a request", async () => {
    expect((await failureOf(requestOf(head("GET / HTTP/2"), lenient))).code).toBe("malformed");
  });

  it.each([
    ["gzip", gzipSync],
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
  ])("lets line breaks, and nothing else, follow %s data (%#)", async (coding, compress) => {
    const wire = (start, after) => {
      const body = toText(compress("tide")) + after;
      return start(`Content-Encoding: ${coding}`, `Content-Length: ${body.length}`) + body;
    };
    for (const pieces of everySplit(wire(ok, "\r\n\n"))) expect((await readText(pieces, lenient)).text).toBe("tide");
    expect((await failureOf((await responseOf(wire(ok, "\r\nx"), lenient)).body.text())).code).toBe("malformed");
    expect((await failureOf((await requestOf(wire(post, "\r\n"), lenient)).body.text())).code).toBe("malformed");
  });
});
