// Transferring the bytes of one read detaches their whole buffer, which may hold bytes that are still to be read.

import { Readable } from "node:stream";
import {
  ByteReader,
  decodeChunked,
  decrypt,
  deflate,
  encodeChunked,
  encrypt,
  inflate,
  parseMultipart,
  split,
} from "bodywire";
import { expect, it } from "vitest";
import { CONTENT_TYPE, file, formBody } from "../node/support/forms.js";
import { inPieces, manualSource, onBothBackends, seededBytes, toBytes, toText } from "../support/index.js";

const transfer = (bytes) => structuredClone(bytes, { transfer: [bytes.buffer] });
const key = new Uint8Array(16);
const content = () => seededBytes(200_000).map((byte) => 97 + (byte % 26));
const records = () => toBytes("high,low,slack,ebb");
const form = () => new Uint8Array(formBody(["high", "low", "slack"].map((word) => file("f", "f", word))));

async function* reads(reader, size) {
  for (let bytes = await reader.read(size); bytes; bytes = await reader.read(size)) yield bytes;
}

async function* contents(source) {
  for await (const part of parseMultipart(source, { contentType: CONTENT_TYPE })) yield await part.bytes();
}

async function* delimited(reader) {
  while ((await reader.peek(1)).length > 0) yield await reader.delimited(",").bytes();
}

onBothBackends("after a transfer, the rest is the same or a TypeError", () => {
  it.each([
    ["short reads", () => reads(new ByteReader(records()), 4)],
    ["views in an array", () => new ByteReader(inPieces(records(), 4))],
    ["views from a Node stream", () => new ByteReader(Readable.from(inPieces(records(), 4)))],
    ["parts", () => contents(form())],
    ["parts in views", () => contents(inPieces(form(), 150))],
    ["split", () => split(records(), ",")],
    ["delimited", () => delimited(new ByteReader(records()))],
    ["decodeChunked", async () => decodeChunked(await encodeChunked(inPieces(content(), 50_000)).bytes())],
    ["encodeChunked", () => encodeChunked(inPieces(content(), 50_000))],
    ["inflate", async () => reads(inflate(await deflate(content()).bytes()), Infinity)],
    ["deflate", () => deflate(content())],
    ["decrypt", async () => decrypt(await encrypt(content(), { key, recordSize: 4096 }).bytes(), { key })],
  ])("%s", async (_, open) => {
    const collect = async (keep) => {
      let text = "";
      for await (const bytes of await open()) text += toText(keep(bytes));
      return text;
    };
    const expected = await collect((bytes) => bytes);
    const outcome = await collect(transfer).catch((error) => error);
    if (typeof outcome === "string") expect(outcome === expected).toBe(true);
    else expect(outcome).toMatchObject({ name: "TypeError", message: expect.stringMatching(/transfer a copy/) });
  });
});

it("allows the transfer of a read that leaves nothing unread in its buffer", async () => {
  const reader = new ByteReader([toBytes("high "), toBytes("tide")]);
  expect(toText(transfer(await reader.read())) + (await reader.text())).toBe("high tide");
});

it("fails a read that has gathered bytes which are then transferred", async () => {
  const source = manualSource();
  const reader = new ByteReader(source.stream);
  source.write("high ti");
  const first = await reader.read(5);
  const rest = reader.readFully(4);
  transfer(first);
  source.write("de");
  await expect(rest).rejects.toThrow(/transfer a copy/);
});

it("fails a lent reader whose unread bytes were transferred by the borrower", async () => {
  const lent = new ByteReader([toBytes("high "), toBytes("tide")]);
  const borrower = new ByteReader(lent);
  transfer(await borrower.read(1));
  await borrower.cancel();
  await expect(lent.text()).rejects.toThrow(/transfer a copy/);
});

it("fails a rewind over bytes that were transferred", async () => {
  const reader = new ByteReader(records());
  transfer(await reader.read());
  await reader.rewind();
  await expect(reader.text()).rejects.toThrow(/transfer a copy/);
});
