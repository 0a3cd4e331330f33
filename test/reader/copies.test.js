// Two copies of the package in one process accept each other's readers, parts and errors.

import * as one from "bodywire";
import { expect, it, vi } from "vitest";
import { toBytes } from "../support/index.js";

vi.resetModules();
const other = await import("../../build/lib/index.js");

it("has two copies to test", () => {
  expect(other.ByteReader).not.toBe(one.ByteReader);
});

it("borrows the other's reader, and leaves it on the right byte", async () => {
  const reader = new other.ByteReader("4\r\nfern\r\n0\r\n\r\nGET / HTTP/1.1\r\n\r\nrest");
  expect(await one.decodeChunked(reader).text()).toBe("fern");
  expect((await one.readRequest(reader)).method).toBe("GET");
  expect(await reader.text()).toBe("rest");
});

it("reads the other's message, and the parts nested in the other's part", async () => {
  const inner = one.buildMultipart([{ contentType: "text/plain; charset=windows-1252", body: toBytes("\x80") }], {
    subtype: "mixed",
  });
  const outer = one.buildMultipart([{ contentType: inner.contentType, body: inner.body }], { subtype: "mixed" });
  const wire = one.encodeResponse({ status: 200, headers: { "content-type": outer.contentType }, body: outer.body });
  const texts = [];
  for await (const part of one.parseMultipart(await other.readResponse(new other.ByteReader(wire)))) {
    for await (const leaf of other.parseMultipart(part)) for await (const line of one.lines(leaf)) texts.push(line);
  }
  expect(texts).toEqual(["€"]);
});

it("knows the other's errors", async () => {
  const error = await one
    .inflate(other.decodeChunked("x"))
    .skip()
    .catch((thrown) => thrown);
  expect([error.constructor, error instanceof one.BodyError]).toEqual([other.BodyError, true]);
});
