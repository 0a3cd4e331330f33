import { getEventListeners } from "node:events";
import { ByteReader, parseMultipart, readResponse } from "bodywire";
import { expect, it } from "vitest";
import {
  everySplit,
  failureOf,
  inPieces,
  manualSource,
  onBothBackends,
  settle,
  toBytes,
  toText,
} from "../../support/index.js";
import { field, file, message, parseAsync, TYPE } from "../support.js";

const options = { contentType: TYPE };
const nextPart = async (parts) => (await parts.next()).value;

onBothBackends("parseMultipart", () => {
  const smallest = "--aA40\r\nContent-Type: text/plain\r\n\r\nbody\r\n--aA40--";
  const typed = (subtype, more) => ({ "content-type": `multipart/${subtype}; boundary=aA40`, ...more });
  const request = (headers) => new Request("http://127.0.0.1/", { method: "POST", body: smallest, headers });

  it.each([
    ["raw bytes", () => toBytes(smallest), { boundary: "aA40" }],
    ["a request", () => request(typed("mixed")), {}],
    ["a response", () => new Response(smallest, { status: 206, headers: typed("byteranges") }), {}],
    [
      "a response that fetch decoded",
      () => new Response(smallest, { headers: typed("mixed", { "content-encoding": "br" }) }),
      {},
    ],
  ])("reads the smallest message from %s", async (_, make, options) => {
    const { parts, error } = await parseAsync(make(), options);
    expect([parts, error]).toEqual([
      [{ name: null, filename: null, mediaType: "text/plain", body: "body" }],
      undefined,
    ]);
  });

  it("leaves the ranges of an encoded resource as they are", async () => {
    const head = "HTTP/1.1 206 Part\r\nContent-Type: multipart/byteranges; boundary=aA40\r\nContent-Encoding: gzip";
    const response = await readResponse(new ByteReader(`${head}\r\n\r\n${smallest}`));
    expect(await parseAsync(response, {})).toMatchObject({ parts: [{ body: "body" }], error: undefined });
  });

  it("explains a request whose body was read already", async () => {
    const used = request(typed("mixed"));
    await used.text();
    expect((await parseAsync(used, {})).error).toMatchObject({
      code: "truncated",
      message: expect.stringMatching(/already/),
    });
  });

  it("skips an unread, half-read or cancelled part, and closes it", async () => {
    const content = "x".repeat(300_000);
    const body = message([
      file("a", "a", content),
      file("b", "b", content),
      file("c", "c", content),
      field("d", "last"),
    ]);
    const parts = parseMultipart(inPieces(body, 1000), options);
    const unread = await nextPart(parts);
    const halfRead = await nextPart(parts);
    await halfRead.readFully(1500);
    const cancelled = await nextPart(parts);
    for await (const _ of cancelled) break;
    expect(await (await nextPart(parts)).text()).toBe("last");
    for (const part of [unread, halfRead, cancelled]) expect((await failureOf(part.read())).code).toBe("closed");
    expect((await parts.next()).done).toBe(true);
  });

  it("closes a part whose read still waits when the next is asked for", async () => {
    const source = manualSource();
    const parts = parseMultipart(source.stream, options);
    source.write("--seam\r\n\r\n");
    const waiting = failureOf((await nextPart(parts)).text());
    const second = nextPart(parts);
    expect((await waiting).code).toBe("closed");
    source.write("one\r\n--seam\r\n\r\ntwo\r\n--seam--");
    expect(await (await second).text()).toBe("two");
  });

  it("ends a part as soon as its delimiter is certain, and releases the source on break", async () => {
    const source = manualSource();
    source.write("--seam\r\n\r\nframe\r\n--seam\r\n");
    for await (const part of parseMultipart(source.stream, options)) {
      expect(await part.text()).toBe("frame");
      break;
    }
    expect(source.cancelled).toBe(true);
  });

  it("reads the source only as fast as the part is read", async () => {
    let made = 0;
    function* endless() {
      yield toBytes("--seam\r\n\r\n");
      for (;;) yield new Uint8Array(1000).fill(made++);
    }
    const part = await nextPart(parseMultipart(endless(), options));
    await part.readFully(2500);
    await settle();
    expect(made).toBe(3);
  });

  it("reads a part as a message of its own", async () => {
    const inner = toText(message([file("x", "a.txt", "A"), file("x", "b.txt", "B")], "in"));
    const parts = parseMultipart(
      inPieces(message([["Content-Type: multipart/mixed; boundary=in", inner], field("z", "1")]), 9),
      options,
    );
    expect((await parseAsync(await nextPart(parts), {})).parts.map(({ body }) => body)).toEqual(["A", "B"]);
    expect((await nextPart(parts)).name).toBe("z");
  });

  it("applies an earlier _charset_ field, even an unread one", async () => {
    const parts = parseMultipart(
      inPieces(message([field("_charset_", "windows-1251"), field("a", "\xeb\xe5\xf1")]), 3),
      options,
    );
    await parts.next();
    expect(await (await nextPart(parts)).text()).toBe("лес");
  });

  it("has no default limit on the parts of a live stream", async () => {
    const contentType = "multipart/x-mixed-replace; boundary=b";
    expect((await parseAsync(`${"--b\r\n".repeat(10_001)}--b--`, { contentType })).ended).toBe(10_001);
  });

  it("gives a part's read and the loop the same error", async () => {
    const parts = parseMultipart(message([file("big", "b", "12345")]), { ...options, maxFileSize: 4 });
    const error = await failureOf((await nextPart(parts)).bytes());
    expect(error).toMatchObject({ code: "limit", status: 413, limit: "maxFileSize", field: "big" });
    await expect(parts.next()).rejects.toBe(error);
    await expect(parts.next()).rejects.toBe(error);
  });

  it("stops at an abort, though parts are at hand", async () => {
    const controller = new AbortController();
    const parts = parseMultipart(message([field("a", "1"), field("b", "2")]), {
      ...options,
      signal: controller.signal,
    });
    const part = await nextPart(parts);
    controller.abort("stop");
    await expect(part.text()).rejects.toBe("stop");
    await expect(parts.next()).rejects.toBe("stop");
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
  });
});

it("reads a Request that has no body stream, as in Firefox", async () => {
  const request = new Request("http://127.0.0.1/", {
    method: "POST",
    body: message([field("a", "one")]),
    headers: { "content-type": TYPE },
  });
  Object.defineProperty(request, "body", { value: undefined });
  expect((await parseAsync(request, {})).parts).toMatchObject([{ name: "a", body: "one" }]);
  expect((await parseAsync(request, {})).error.code).toBe("truncated");
});

onBothBackends("a live stream whose boundary starts with two dashes", () => {
  const live = { contentType: "multipart/x-mixed-replace; boundary=--frame" };

  it.each([
    ["as cameras write it", "--frame\r\n\r\nA\r\n--frame\r\n\r\nB\r\n--frame--", ["A", "B"]],
    ["the same after a line end", "\r\n--frame\r\n\r\nA\r\n--frame--", ["A"]],
    ["as the RFC has it", "----frame\r\n\r\nA\r\n--frame\r\n----frame--", ["A\r\n--frame"]],
  ])("is read %s", async (_, body, frames) => {
    for (const pieces of everySplit(body)) {
      const { parts, error } = await parseAsync(pieces, live);
      expect([parts.map((part) => part.body), error]).toEqual([frames, undefined]);
    }
  });

  it("is truncated if it ends before it has told which", async () => {
    for (const body of ["", "--fr"]) expect((await parseAsync(body, live)).error.code).toBe("truncated");
  });

  it("is the only kind that gets this leniency", async () => {
    const contentType = "multipart/mixed; boundary=--frame";
    expect((await parseAsync("--frame\r\n\r\nA\r\n--frame--", { contentType })).error.message).toMatch(/never appears/);
  });
});

onBothBackends("small chunks that have piled up", () => {
  it("are parsed ahead by a bounded amount, and never past the part", async () => {
    const body = message([file("a", "a", "x".repeat(200000)), file("b", "b", "y".repeat(200000))]);
    let taken = 0;
    const parts = parseMultipart(inPieces(body, 1000), { ...options, onProgress: (count) => (taken = count) });
    const part = await nextPart(parts);
    let size = 0;
    for await (const bytes of part) {
      size += bytes.length;
      expect(taken - size).toBeLessThan(40000);
    }
    expect([size, taken]).toEqual([200000, 201000]);
  });
});
