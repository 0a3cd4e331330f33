import { execFile } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import standIn from "bodywire/busboy";
import original from "busboy";
import fc from "fast-check";
import { expect, it } from "vitest";
import { inPieces, onBothBackends, seededBytes, settle, toText } from "../../support/index.js";

const require = createRequire(import.meta.url);
const shippedTests = join(dirname(require.resolve("busboy/package.json")), "test");
const numRuns = Number(process.env.RUNS ?? 1500);
const seed = Number(process.env.SEED ?? 1);

/** Everything that a program can observe of one body. */
async function observe(busboy, config, pieces) {
  const events = [];
  let parser;
  try {
    parser = busboy(config);
  } catch (error) {
    return [error.message];
  }
  for (const name of ["field", "partsLimit", "filesLimit", "fieldsLimit", "finish"]) {
    parser.on(name, (...given) => events.push([name, ...given]));
  }
  parser.on("error", (error) => events.push(["error", error.message]));
  parser.on("file", (name, stream, info) => {
    const file = { name, info, data: "" };
    events.push(file);
    stream.on("data", (chunk) => {
      file.data += chunk.toString("latin1");
    });
    stream.on("limit", () => events.push("limit"));
    stream.on("end", () => Object.assign(file, { truncated: stream.truncated }));
    // How much of a broken file was delivered depends on how much a search holds back.
    stream.on("error", (error) => Object.assign(file, { data: undefined, error: error.message }));
  });
  for (const piece of pieces) parser.write(Buffer.from(piece));
  parser.end();
  await new Promise((resolve) => parser.on("close", resolve));
  await settle();
  return events;
}

const text = (pieces, maxLength = 6) => fc.array(fc.constantFrom(...pieces), { maxLength }).map((all) => all.join(""));
const usually = (usual, rare) => fc.oneof({ arbitrary: usual, weight: 6 }, rare);
const limit = (max) => fc.option(fc.nat(max), { nil: undefined, freq: 2 });
const pieceSize = fc.constantFrom(1, 2, 3, 7, 50, 10000);
const charset = fc.constantFrom("utf-8", "UTF8", "latin1", "Windows-1252", "utf-16le", "base64", "unknown");

const word = text(["a", "b.txt", "/", "\\", "\\\\", '\\"', "..", " ", "%22", "\xc3\xa9", "\xff", ";", "\t"], 3);
const parameter = fc.oneof(
  fc.tuple(fc.constantFrom("name", "filename", "NAME"), word).map(([name, value]) => `; ${name}="${value}"`),
  fc.tuple(charset, text(["a", "%C3%A9", "%2F", "%", "'"])).map(([set, value]) => `;filename*=${set}''${value}`),
  text(["; ", ";", "name", "filename", "=", "x", '"', " ", "*", "'"]),
);
const header = fc.oneof(
  fc.constantFrom("application/octet-stream", "Image/PNG", "", "a", "a/b;", "a/b ").map((t) => `Content-Type: ${t}`),
  charset.map((name) => `content-type:text/plain; charset=${name}`),
  fc.constantFrom("Content-Transfer-Encoding: BASE64 ", "Content-Type: a/b;\r\n\tcharset=latin1", "X:\r\n y"),
  text(["X", ":", " ", "\x01", "\x7f", "\n", "\r", "Content-Disposition: attachment"]).map((rest) => `X${rest}`),
);
const disposition = fc.oneof(
  word.map((name) => `; name="${name}"`),
  fc.array(parameter, { maxLength: 3 }).map((all) => all.join("")),
);
const part = fc
  .tuple(
    usually(fc.constant("\r\n"), fc.constantFrom(" \r\n", "\n", "-\r\n", "x\r\n", "\r", "\r\n\r\n")),
    disposition,
    fc.oneof(fc.constant([]), fc.array(header, { maxLength: 2 })),
    text(["a", "\r", "\n", "\r\n", "\r\n--", "--B", "\xc3\xa9", "\xef\xbb\xbf", "\r\n--Bn.", "z".repeat(300)]),
  )
  .map(([lineEnd, parameters, headers, content]) => {
    const head = [`Content-Disposition: form-data${parameters}`, ...headers].join("\r\n");
    return `--Bnd${lineEnd}${head}\r\n\r\n${content}\r\n`;
  });
const multipartBody = fc
  .tuple(
    usually(fc.constant(""), fc.constantFrom("\r\n", "preamble\r\n", "\n", "\xef\xbb\xbf", "--Bnd\r\n")),
    fc.array(part, { maxLength: 5 }),
    // No delimiter in the epilogue: busboy reads on after the last one, but only to the end of that chunk.
    fc.constantFrom("--Bnd--", "--Bnd--\r\n", "--Bnd--junk\r\n"),
    usually(fc.constant(Infinity), fc.nat(400)),
  )
  .map(([preamble, parts, ending, size]) => (preamble + parts.join("") + ending).slice(0, size));

onBothBackends("the busboy stand-in", (backend) => {
  it.each(readdirSync(shippedTests).filter((name) => name.startsWith("test-")))("passes busboy's %s", async (name) => {
    const preload = require.resolve("../support/replace-busboy.cjs");
    const { stdout } = await promisify(execFile)(process.execPath, ["-r", preload, join(shippedTests, name)], {
      env: { ...process.env, BACKEND: backend },
    });
    expect(stdout).toContain("ran on the stand-in");
  });

  it("does what busboy does with any multipart body", async () => {
    const options = fc.record({
      preservePath: fc.boolean(),
      defCharset: usually(fc.constant(undefined), charset),
      defParamCharset: usually(fc.constant(undefined), charset),
      limits: fc.record({
        fieldSize: limit(9),
        fileSize: limit(9),
        fields: limit(3),
        files: limit(3),
        parts: limit(6),
      }),
    });
    const boundary = fc.constantFrom("Bnd", "Bnd-7MA4YWxkTrZu0gW-7MA4YWxkTrZu0gW");
    const property = fc.asyncProperty(
      options,
      boundary,
      multipartBody,
      pieceSize,
      async (options, boundary, body, size) => {
        const config = { ...options, headers: { "content-type": `multipart/form-data; boundary=${boundary}` } };
        const bytes = Buffer.from(body.replaceAll("Bnd", boundary), "latin1");
        expect(await observe(standIn, config, inPieces(bytes, size))).toEqual(await observe(original, config, [bytes]));
      },
    );
    await fc.assert(property, { numRuns, seed });
  });

  it("keeps a large file whole, and waits for its consumer", async () => {
    const file = seededBytes(1 << 20);
    const parser = standIn({ headers: { "content-type": "multipart/form-data; boundary=b" } });
    const opened = once(parser, "file");
    parser.write('--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n');
    for (const piece of inPieces(file, 65536)) parser.write(piece);
    parser.end("\r\n--b--");
    const [, stream] = await opened;
    await settle();
    expect(stream.readableLength).toBeLessThanOrEqual(2 * 65536);
    const closed = once(parser, "close");
    expect(toText(Buffer.concat(await stream.toArray())) === toText(file)).toBe(true);
    await closed;
  });

  it("closes only after every file, when one is destroyed by its own reader", async () => {
    const parser = standIn({ headers: { "content-type": "multipart/form-data; boundary=b" }, fileHwm: 4 });
    const events = [];
    parser.on("file", (name, stream) => {
      if (name === "first") setImmediate(() => stream.on("data", (bytes) => bytes.includes("!") && stream.destroy()));
      else setImmediate(() => stream.on("end", () => events.push("end")).resume());
    });
    const head = (name) => `\r\n--b\r\nContent-Disposition: form-data; name=${name}; filename=f\r\n\r\n`;
    for (const piece of [`${head("first")}123456`, "123456", "123456!", `${head("second")}1\r\n--b--`])
      parser.write(piece);
    await once(parser.end(), "close");
    expect(events).toEqual(["end"]);
  });

  it("goes on after a file's stream is destroyed, and decodes the charsets of TextDecoder", async () => {
    const parser = standIn({ headers: { "content-type": "multipart/form-data; boundary=b" } });
    const fields = [];
    parser.on("file", (_name, stream) => setImmediate(() => stream.destroy()));
    parser.on("field", (name, value) => fields.push([name, value]));
    parser.write(`--b\r\nContent-Disposition: form-data; name=f; filename=f\r\n\r\n${"x".repeat(200000)}`);
    parser.write("\r\n--b\r\nContent-Disposition: form-data; name=a\r\nContent-Type: text/plain; charset=koi8-r");
    parser.end("\r\n\r\n\xc4\xc1\r\n--b--", "latin1");
    await once(parser, "close");
    expect(fields).toEqual([["a", "да"]]);
  });
});

it("does what busboy does with any urlencoded body", async () => {
  const config = fc.record({
    headers: usually(
      fc.constant(""),
      charset.map((name) => `; charset=${name}`),
    ).map((rest) => ({ "content-type": `application/x-www-form-urlencoded${rest}` })),
    limits: fc.record({ fieldSize: limit(4), fieldNameSize: limit(4), fields: limit(3) }),
  });
  const body = text(["a", "bc", "=", "&", "+", "%41", "%c3%a9", "\xc3\xa9", "%4", "x".repeat(150)], 10);
  const property = fc.asyncProperty(config, body, pieceSize, async (config, body, size) => {
    // busboy does not count an escape that ends a chunk, so its truncation there depends on the split.
    const bytes = Buffer.from(body.replace(/%..$/, "$&a"), "latin1");
    expect(await observe(standIn, config, inPieces(bytes, size))).toEqual(await observe(original, config, [bytes]));
  });
  await fc.assert(property, { numRuns, seed });
});

it("accepts and refuses the Content-Types that busboy does", async () => {
  const type = fc.constantFrom("multipart/form-data", "Multipart/Form-Data", "multipart/mixed", "text", "");
  const rest = text(["; boundary=", ";BOUNDARY=", "b", '"b"', '""', " ", ";", "=", "; a=b", "/", '"\\b"'], 4);
  const body = Buffer.from('--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n--b--');
  const property = fc.asyncProperty(type, rest, async (type, rest) => {
    const config = { headers: { "content-type": type + rest } };
    expect(await observe(standIn, config, [body])).toEqual(await observe(original, config, [body]));
  });
  await fc.assert(property, { numRuns, seed });
  for (const config of [undefined, null, {}, { headers: {} }]) {
    expect(() => standIn(config)).toThrow("Missing Content-Type");
  }
});
