import { once } from "node:events";
import { Readable } from "node:stream";
import { buildMultipart, generateBoundary, parseBoundary, parseMultipart } from "bodywire";
import busboy from "busboy";
import { expect, it } from "vitest";
import {
  everySplit,
  failureOf,
  manualSource,
  onBothBackends,
  seededBytes,
  settle,
  toBytes,
} from "../../support/index.js";

const boundary = "b";
const mixed = { boundary, subtype: "mixed" };

async function readBack({ contentType, body }) {
  const parts = [];
  for await (const part of parseMultipart(body, { contentType })) {
    parts.push({ name: part.name, filename: part.filename, body: await part.text() });
  }
  return parts;
}

async function readWithBusboy({ contentType, body }) {
  const seen = [];
  const parser = busboy({ headers: { "content-type": contentType }, defParamCharset: "utf8", preservePath: true });
  parser.on("field", (name, value) => seen.push([name, value]));
  parser.on("file", (name, stream, { filename }) => seen.push([name, filename]) && stream.resume());
  await once(Readable.from(body).pipe(parser), "close");
  return seen;
}

onBothBackends("buildMultipart", () => {
  it("writes a form as a browser does", async () => {
    const parts = [
      { name: 'a"\r\né', body: "ü" },
      { name: "f", filename: "x.bin", headers: { "X-Id": "1" } },
    ];
    const { contentType, contentLength, body } = buildMultipart(parts, { boundary });
    const wire =
      '--b\r\nContent-Disposition: form-data; name="a%22%0D%0Aé"\r\n\r\nü\r\n' +
      '--b\r\nContent-Disposition: form-data; name="f"; filename="x.bin"\r\n' +
      "Content-Type: application/octet-stream\r\nX-Id: 1\r\n\r\n\r\n--b--\r\n";
    expect([contentType, await body.text()]).toEqual(["multipart/form-data; boundary=b", wire]);
    expect(contentLength).toBe(Buffer.byteLength(wire));
  });

  it("writes other subtypes, a preamble, an epilogue, and no parts at all", async () => {
    const built = buildMultipart([{ body: "a" }], {
      subtype: "related",
      boundary: "a b",
      preamble: "é",
      epilogue: "z",
    });
    const wire = "é\r\n--a b\r\n\r\na\r\n--a b--\r\nz\r\n";
    expect(built).toMatchObject({ contentType: 'multipart/related; boundary="a b"', contentLength: wire.length + 1 });
    expect(await built.body.text()).toBe(wire);
    expect(await buildMultipart([], { boundary }).body.text()).toBe("--b--\r\n");
  });

  it("takes a FormData, and is read by Response.formData() and busboy", async () => {
    const data = seededBytes(200_000);
    const form = new FormData();
    for (let i = 0; i < 400; i++) form.append("名", `value ${i}`);
    form.append("file", new File([data], "é.png", { type: "image/png" }));
    const { contentType, contentLength, body } = buildMultipart(form);
    const bytes = await body.bytes();
    expect(bytes.length).toBe(contentLength);
    const read = await new Response(bytes, { headers: { "content-type": contentType } }).formData();
    expect(read.getAll("名")).toEqual(form.getAll("名"));
    expect([read.get("file").name, read.get("file").type]).toEqual(["é.png", "image/png"]);
    expect(Buffer.compare(Buffer.from(await read.get("file").arrayBuffer()), data)).toBe(0);
    expect(await readWithBusboy(buildMultipart(form))).toEqual(
      [...form].map(([key, item]) => [key, item.name ?? item]),
    );
  });

  it.each(["a\\", "a\\\\b", "C:\\dir\\a", "\\\\host\\share", "; name=x", ""])("keeps the name %j", async (name) => {
    const parts = [{ name: `n${name}`, filename: name, body: "1" }];
    expect(await readBack(buildMultipart(parts))).toEqual(parts);
  });

  it("lets no name end its own quotes", async () => {
    const parts = [{ name: "a\\", filename: "; name=admin; x=" }];
    expect(await readWithBusboy(buildMultipart(parts))).toEqual([["a\\", "; name=admin; x="]]);
  });

  it("nests, and rewrites parts that were parsed", async () => {
    const inner = buildMultipart([{ filename: "a.txt", body: "inner" }], { subtype: "mixed" });
    const outer = buildMultipart([{ name: "files", ...inner }], { boundary });
    const wire = await outer.body.text();
    expect(wire.length).toBe(outer.contentLength);
    const { value: part } = await parseMultipart(wire, { boundary }).next();
    const nested = await readBack({ contentType: part.headers.get("content-type"), body: await part.bytes() });
    expect(nested).toEqual([{ name: null, filename: "a.txt", body: "inner" }]);
    expect(await buildMultipart(parseMultipart(wire, { boundary }), { boundary }).body.text()).toBe(wire);
  });

  it("knows its length only if every size is known, and reports progress up to it", async () => {
    const stream = () => [toBytes("abc")].values();
    expect(buildMultipart([{ name: "a", body: stream() }]).contentLength).toBe(null);
    let progress;
    const built = buildMultipart([{ name: "a", body: stream(), size: 3 }], { onProgress: (sent) => (progress = sent) });
    expect([await built.body.skip(), progress]).toEqual([built.contentLength, built.contentLength]);
  });

  it.each([2, 4])("fails if three bytes were declared as %i", async (size) => {
    for (const body of ["abc", [toBytes("abc")], new Blob(["abc"])]) {
      const error = await failureOf(buildMultipart([{ name: "a", body, size }]).body.bytes());
      expect(error).toMatchObject({ code: "length-mismatch", field: "a" });
    }
  });

  it.each([
    [{ headers: { A: "1\r\nB: 2" } }, {}],
    [{ headers: { "A: 1\r\nB": "2" } }, {}],
    [{ contentType: "a/b\r\n\r\n" }, {}],
    [{ filename: "\0" }, {}],
    [{}, { subtype: "mixed; boundary=x" }],
    [{}, { boundary: "" }],
    [{}, { boundary: "a " }],
    [{}, { boundary: 'a"' }],
    [{}, { boundary: "a\r\n" }],
    [{}, { boundary: "a".repeat(71) }],
    [{}, { boundary, preamble: "--b" }],
    [{ headers: { "--a": "b" } }, { boundary: "a: b" }],
  ])("refuses the part %j with the options %j, and releases every source", async (part, options) => {
    const sources = [manualSource(), manualSource(), manualSource()];
    const parts = sources.map(({ stream }, i) => ({ name: "a", body: stream, ...(i === 1 && part) }));
    expect((await failureOf(() => buildMultipart(parts, options))).code).toBe("malformed");
    expect(sources.map(({ cancelled }) => cancelled)).toEqual([true, true, true]);
  });

  it("refuses content that holds a given boundary, however it is cut", async () => {
    for (const content of ["--b", "x\r\n--b\r\n\r\ny", "some text\n--b--", "\r\n--b \r\n", "longer text\r\n--b"]) {
      for (const body of [content, ...everySplit(content)]) {
        expect((await failureOf(() => buildMultipart([{ body }], mixed).body.bytes())).code).toBe("malformed");
      }
    }
    const harmless = "x--b\r\n--bx\r\n--b-x\r\n--";
    for (const body of everySplit(harmless)) {
      const parts = await readBack(buildMultipart([{ body }, { body: "b" }], mixed));
      expect(parts.map((part) => part.body)).toEqual([harmless, "b"]);
    }
  });

  it("makes boundaries that differ and need no quotes, and takes one of 70 characters", () => {
    const made = new Set(Array.from({ length: 100 }, generateBoundary));
    expect(made.size).toBe(100);
    for (const each of made) expect(each).toMatch(/^[a-z0-9-]{32,70}$/);
    expect(parseBoundary(buildMultipart([], { boundary: "=".repeat(70) }).contentType)).toBe("=".repeat(70));
  });

  it("releases unread sources on a cancel, an abort, a timeout and a failure", async () => {
    for (const stop of ["cancel", "abort", "timeout", "fail"]) {
      const [first, second] = [manualSource(), manualSource()];
      const controller = new AbortController();
      const options = { ...mixed, signal: controller.signal, idleTimeout: stop === "timeout" ? 1 : 0 };
      const { body } = buildMultipart([{ body: first.stream }, { body: second.stream }], options);
      const reading = body.bytes();
      if (stop === "cancel") body.cancel();
      if (stop === "abort") controller.abort();
      if (stop === "fail") first.fail(new Error("disk"));
      await expect(reading).rejects.toThrow({ cancel: "cancel", abort: "abort", timeout: "1 ms", fail: "disk" }[stop]);
      expect([first.cancelled, second.cancelled]).toEqual([stop !== "fail", true]);
    }
  });

  it("runs a generator only as the body is read, and closes it", async () => {
    const log = [];
    function* frames() {
      try {
        for (let i = 0; ; i++) yield log.push(i) && { body: `${i}` };
      } finally {
        log.push("closed");
      }
    }
    const { body, contentLength } = buildMultipart(frames(), mixed);
    expect([contentLength, log]).toEqual([null, []]);
    expect(await body.readFully(13)).toEqual(toBytes("--b\r\n\r\n0\r\n--b"));
    await body.cancel();
    expect(log).toEqual([0, "closed"]);
  });

  it("closes a generator that aborts the body itself", async () => {
    const controller = new AbortController();
    const source = manualSource();
    const parts = (function* () {
      controller.abort(new Error("enough"));
      yield* [{ body: source.stream }, { body: "never" }];
    })();
    await expect(buildMultipart(parts, { ...mixed, signal: controller.signal }).body.bytes()).rejects.toThrow("enough");
    expect([parts.next().done, source.cancelled]).toEqual([true, true]);
  });

  it("releases a part that arrives after the cancel", async () => {
    const source = manualSource();
    async function* late() {
      await settle();
      yield { body: source.stream };
    }
    const { body } = buildMultipart(late(), mixed);
    const reading = failureOf(body.bytes());
    await body.cancel();
    await Promise.all([reading, settle()]);
    expect(source.cancelled).toBe(true);
  });

  it.each([["text"], [[null]], [[{ body: "a" }]], [[{ name: 1 }]], [[{ name: "a", body: 1 }]], [[new Blob([])]]])(
    "throws a TypeError for the parts %j",
    (parts) => expect(() => buildMultipart(parts)).toThrow(TypeError),
  );
});
