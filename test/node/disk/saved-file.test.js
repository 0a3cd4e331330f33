import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { brotliCompressSync } from "node:zlib";
import { saveUploads } from "bodywire/node";
import { describe, expect, it, onTestFinished } from "vitest";
import { z } from "zod";
import { failureOf, withServer } from "../../support/index.js";
import {
  CONTENT_TYPE,
  expectNothingLeft,
  field,
  file,
  formBody,
  post,
  scratchDirectory,
  statusAfterSending,
} from "../support/uploads.js";

const JPEG = Buffer.from("ffd8ffe000104a464946", "hex");
const photo = file("photo", "p.jpg", JPEG);
const save = (parts, options) =>
  saveUploads(formBody(parts), { contentType: CONTENT_TYPE, directory: scratchDirectory(), ...options });

/** Linux keeps /dev/shm in memory. Elsewhere the move stays on one file system. */
function directoryElsewhere() {
  if (!existsSync("/dev/shm")) return scratchDirectory();
  const directory = mkdtempSync("/dev/shm/bodywire-test-");
  onTestFinished(() => rmSync(directory, { recursive: true }));
  return directory;
}

describe.each([
  ["on one file system", scratchDirectory],
  ["across file systems", directoryElsewhere],
])("moveTo, %s,", (_, makeDirectory) => {
  it("takes the file out of the reach of cleanup", async () => {
    const form = await save([photo]);
    const [saved, target] = [form.get("photo"), join(makeDirectory(), "kept")];
    const { path } = saved;
    await saved.moveTo(target);
    expect([existsSync(path), saved.path]).toEqual([false, target]);
    await form.cleanup();
    expect(readFileSync(target)).toEqual(JPEG);
  });

  it("replaces a file only when told to", async () => {
    const directory = makeDirectory();
    const [saved, target] = [(await save([photo])).get("photo"), join(directory, "kept")];
    writeFileSync(target, "old");
    await expect(saved.moveTo(target)).rejects.toMatchObject({ code: "EEXIST" });
    await expect(saved.moveTo(join(directory, "no/folder"))).rejects.toMatchObject({ code: "ENOENT" });
    expect([readFileSync(target, "utf8"), statSync(saved.path).size]).toEqual(["old", JPEG.length]);
    await saved.moveTo(target, { overwrite: true });
    expect([readFileSync(target), readdirSync(directory)]).toEqual([JPEG, ["kept"]]);
  });
});

it("gives a File that reads from the disk", async () => {
  const form = await save([photo], { files: { photo: {} } });
  const given = await form.get("photo").toFile();
  expect([given.name, given.type, Buffer.from(await given.arrayBuffer())]).toEqual(["p.jpg", "image/jpeg", JPEG]);
  await form[Symbol.asyncDispose]();
  await expect(given.arrayBuffer()).rejects.toThrow();
  await expect(form.get("photo").toFile()).rejects.toMatchObject({ code: "ENOENT" });
});

it("keeps a saved file plain data", async () => {
  const form = await save([photo], { files: { photo: { types: ["image/*"] } } });
  const saved = form.get("photo");
  expect(structuredClone(saved)).toStrictEqual(saved);
  expect(JSON.parse(JSON.stringify(form)).photo).toMatchObject({
    size: 10,
    mediaType: "application/octet-stream",
    detectedType: "image/jpeg",
  });
});

it.each([
  ["a later file's type", { files: { photo: {}, doc: { types: ["application/pdf"] } } }, 415],
  ["a later file's size", { files: { photo: {}, doc: { maxSize: 100_000 } } }, 413],
  ["a missing file", { files: { "*": {}, other: { minCount: 1 } } }, 400],
  [
    "a demanded file that accept skipped",
    { files: { "*": {}, doc: { minCount: 1 } }, accept: ({ name }) => name !== "doc" },
    400,
  ],
  ["the schema", { schema: z.object({ n: z.coerce.number() }) }, 400],
])("leaves no file after a refusal for %s", async (_, rules, status) => {
  const directory = scratchDirectory();
  const parts = [photo, file("doc", "d", Buffer.alloc(200_000)), field("n", "x")];
  expect((await failureOf(save(parts, { ...rules, directory }))).status).toBe(status);
  expectNothingLeft(directory);
});

it("lets a client that is still sending see a 415, and knows Brotli unasked", async () => {
  const directory = scratchDirectory();
  const server = createServer((request, response) =>
    saveUploads(request, { directory, files: { photo: { types: ["image/*"] } } }).then(
      (form) => form.cleanup().then(() => response.end(form.get("photo").detectedType)),
      (error) => response.writeHead(error.status).end(),
    ),
  );
  await withServer(server, async (port) => {
    const body = formBody([file("photo", "a.png", Buffer.alloc(24 << 20, "<html>"), "image/png")]);
    for (const connection of ["keep-alive", "close"])
      expect(await statusAfterSending(port, body, connection)).toBe(415);
    const answer = await post(port, brotliCompressSync(formBody([photo])), { headers: { "content-encoding": "br" } });
    expect(answer.body).toBe("image/jpeg");
  });
  expectNothingLeft(directory);
});
