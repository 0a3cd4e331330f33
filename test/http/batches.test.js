import { ByteReader, encodeRequest, parseMultipart, readRequest, readResponse } from "bodywire";
import { expect, it } from "vitest";
import { everySplit, failureOf, onBothBackends } from "../support/index.js";
import { head, requestOf, responseOf } from "./support.js";

const lenient = { lenient: true };
const contentType = "multipart/mixed; boundary=b";
const PART_HEAD = "--b\r\nContent-Type: application/http\r\nContent-Transfer-Encoding: binary\r\n\r\n";
const batchOf = (...messages) => `${messages.map((message) => `${PART_HEAD}${message}\r\n`).join("")}--b--\r\n`;

async function readBatch(source, read, options) {
  const messages = [];
  for await (const part of parseMultipart(source, { contentType })) {
    for (let message = await read(part, options); message; message = await read(part, options)) {
      messages.push([message.method ?? message.status, message.rawHeaders.flat().join(), await message.body.text()]);
    }
  }
  return messages;
}

onBothBackends("messages in the parts of a batch", () => {
  it.each([
    ["after its last line", "HTTP/1.1 202 Accepted\r\nx-ms-version: 2018-11-09\r\n", "x-ms-version,2018-11-09"],
    ["in its last line", "HTTP/1.1 202 Accepted\r\nx-ms-version: 2018-11-09", "x-ms-version,2018-11-09"],
    ["in its blank line", "HTTP/1.1 202 Accepted\r\nA: 1\r\n\r", "A,1"],
    ["with its start line", "HTTP/1.1 202 Accepted", ""],
  ])("reads a head that the part ends %s", async (_, message, fields) => {
    const batch = batchOf(message, `${head("HTTP/1.1 404 Not Found", "Content-Length: 2")}no`);
    for (const pieces of everySplit(batch)) {
      expect(await readBatch(pieces, readResponse, lenient)).toEqual([
        [202, fields, ""],
        [404, "Content-Length,2", "no"],
      ]);
    }
    const error = await failureOf(readBatch(batch, readResponse));
    expect([error.code, error.message]).toEqual(["truncated", expect.stringContaining("lenient: true")]);
    expect((await failureOf(responseOf(message, lenient))).code).toBe("truncated");
  });

  it("runs a request with no length to the end of its part", async () => {
    const create = `${head("POST Customers HTTP/1.1", "Content-Type: application/json")}{"id":\r\n\r\n7}`;
    const batch = batchOf(create, head("GET Orders HTTP/1.1"), "DELETE /a HTTP/1.1\r\nContent-Length: 0\r\n");
    for (const pieces of everySplit(batch)) {
      expect(await readBatch(pieces, readRequest, lenient)).toEqual([
        ["POST", "Content-Type,application/json", '{"id":\r\n\r\n7}'],
        ["GET", "", ""],
        ["DELETE", "Content-Length,0", ""],
      ]);
    }
    expect(await (await requestOf(create, lenient)).body.text()).toBe("");
  });

  it("passes such requests on with the framing that each needs", async () => {
    const written = [];
    for await (const part of parseMultipart(batchOf(`${head("PUT /a HTTP/1.1")}ab`, "GET /b HTTP/1.1"), {
      contentType,
    })) {
      written.push(await encodeRequest(await readRequest(part, lenient)).text());
    }
    expect(written).toEqual([
      `${head("PUT /a HTTP/1.1", "Transfer-Encoding: chunked")}2\r\nab\r\n0\r\n\r\n`,
      head("GET /b HTTP/1.1"),
    ]);
  });

  it("finds no message in an empty part", async () => {
    expect(await readBatch(batchOf("", "\r\n", "\r\n\r"), readRequest, lenient)).toEqual([]);
  });

  it.each([
    ["a declared body is missing", batchOf("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n"), "truncated"],
    ["the batch is cut in a head", `${PART_HEAD}HTTP/1.1 200 OK\r\nA: 1`, "truncated"],
    ["the only line is no start line", batchOf("HTTP/1.1 2"), "malformed"],
  ])("fails if %s", async (_, batch, code) => {
    for (const pieces of everySplit(batch)) {
      expect((await failureOf(readBatch(pieces, readResponse, lenient))).code).toBe(code);
    }
  });

  it("frames by the part only when it is given the part itself", async () => {
    for await (const part of parseMultipart(batchOf("HTTP/1.1 202 Accepted\r\n"), { contentType })) {
      expect((await failureOf(readResponse(new ByteReader(part), lenient))).code).toBe("truncated");
    }
    expect.hasAssertions();
  });
});
