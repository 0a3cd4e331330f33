import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, renameSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { createServer } from "node:http";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { saveUploads } from "bodywire/node";
import { expect, it, onTestFinished, vi } from "vitest";
import { failureOf, inPieces, manualSource, onBothBackends, seededBytes, withServer } from "../../support/index.js";
import {
  CONTENT_TYPE,
  eventually,
  expectNothingLeft,
  expectRefusalToArrive,
  field,
  file,
  formBody,
  hangUpEverywhere,
  openFilesIn,
  post,
  scratchDirectory,
} from "../support/uploads.js";

const large = seededBytes(3_000_000);
const twoFiles = [file("a", "a.txt", "first"), file("b", "b.bin", large)];
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

const save = (parts, options) =>
  saveUploads(inPieces(formBody(parts), 50_000), { contentType: CONTENT_TYPE, ...options });

/** Puts `replacement(original, pieces)` in place of every file's writev, for the current test. */
async function interceptWrites(replacement) {
  const handle = await open(process.execPath);
  await handle.close();
  const prototype = Object.getPrototypeOf(handle);
  const { writev } = prototype;
  const spy = vi.spyOn(prototype, "writev").mockImplementation(function (pieces) {
    return replacement(writev.bind(this), pieces);
  });
  onTestFinished(() => spy.mockRestore());
}

function uploadServer(options, outcomes = []) {
  return createServer(async (request, response) => {
    const index = outcomes.push("pending") - 1;
    try {
      const form = await saveUploads(request, options);
      await form.cleanup();
      outcomes[index] = "saved";
      response.end(form.get("f").digest);
    } catch (error) {
      outcomes[index] = error.code;
      response.writeHead(error.status ?? 500).end();
    }
  });
}

onBothBackends("saveUploads", () => {
  it("saves each file privately under a random name, with its digest", async () => {
    const directory = scratchDirectory();
    const body = formBody([field("title", "é"), file("f", "../../up.bin", large, "Image/PNG"), file("f", "empty", "")]);
    const request = new Request("http://localhost/", {
      method: "POST",
      headers: { "content-type": CONTENT_TYPE },
      body,
    });
    let progress = 0;
    const form = await saveUploads(request, { directory, hash: "sha256", onProgress: (size) => (progress = size) });
    const [saved, empty] = form.getAll("f");
    expect(saved).toEqual({
      path: join(directory, basename(saved.path)),
      size: large.length,
      filename: "../../up.bin",
      safeFilename: "up.bin",
      mediaType: "image/png",
      digest: sha256(large),
    });
    expect(basename(saved.path)).toMatch(/^[\da-f]{32}$/);
    expect(sha256(readFileSync(saved.path))).toBe(sha256(large));
    if (process.platform !== "win32") expect(statSync(saved.path).mode & 0o777).toBe(0o600);
    expect([empty.size, empty.digest, form.get("title"), progress]).toEqual([0, sha256(""), "é", body.length]);
    expect(openFilesIn(directory)).toEqual([]);
  });

  it("undoes transfer encodings, and skips empty file inputs and what is not accepted", async () => {
    const directory = scratchDirectory();
    const encoded = file("kept", "a.txt", "aGVsbG8=", "text/plain", "Content-Transfer-Encoding: base64");
    const parts = [file("none", "", ""), file("refused", "a.exe", large), encoded, field("after", "1")];
    const form = await save(parts, { directory, accept: async (part) => part.mediaType === "text/plain" });
    expect([...form].map(([name]) => name)).toEqual(["kept", "after"]);
    expect(readFileSync(form.get("kept").path, "utf8")).toBe("hello");
    expect(readdirSync(directory)).toHaveLength(1);
  });

  it.each([
    ["maxFileSize", { maxFileSize: large.length - 1 }],
    ["maxFiles", { maxFiles: 1 }],
    ["maxTotalSize", { maxTotalSize: 2_000_000 }],
  ])("leaves nothing after passing %s", async (limit, options) => {
    const directory = scratchDirectory();
    expect(await failureOf(save(twoFiles, { directory, ...options }))).toMatchObject({ limit, status: 413 });
    expectNothingLeft(directory);
  });

  it("leaves nothing when the body is cut anywhere", async () => {
    const directory = scratchDirectory();
    const body = formBody([file("a", "a", "first"), file("b", "b", "second")]);
    for (let size = 0; size < body.length - 2; size += 3) {
      const error = await failureOf(saveUploads(body.subarray(0, size), { directory, contentType: CONTENT_TYPE }));
      expect(error.code).toBe("truncated");
      expectNothingLeft(directory);
    }
  });

  it("survives 200 clients that hang up", async () => {
    const directory = scratchDirectory();
    const outcomes = [];
    await withServer(uploadServer({ directory, hash: "sha256" }, outcomes), async (port) => {
      await hangUpEverywhere(port);
      expect((await post(port, [file("f", "f", large)])).body).toBe(sha256(large));
      await eventually(() => expect(outcomes).not.toContain("pending"));
      expect(outcomes.filter((outcome) => outcome === "saved")).toHaveLength(1);
      expectNothingLeft(directory);
    });
  });
});

it("lets a client past a limit see the 413", async () => {
  const directory = scratchDirectory();
  await withServer(uploadServer({ directory, maxFileSize: 100_000 }), expectRefusalToArrive);
  expectNothingLeft(directory);
});

it("cleans up as often as asked, and leaves a file that was moved", async () => {
  const directory = scratchDirectory();
  const form = await save(twoFiles, { directory });
  renameSync(form.get("a").path, join(dirname(form.get("a").path), "kept"));
  await Promise.all([form.cleanup(), form.cleanup()]);
  await form.cleanup();
  expect(readdirSync(directory)).toEqual(["kept"]);
});

it("reads a urlencoded form", async () => {
  const form = await saveUploads("a=1&b=%C3%A9", { contentType: "application/x-www-form-urlencoded" });
  expect(Object.fromEntries(form)).toEqual({ a: "1", b: "é" });
});

it("rejects with what a callback throws", async () => {
  const directory = scratchDirectory();
  const cause = new Error("no");
  const refuse = () => {
    throw cause;
  };
  const callbacks = [
    { accept: (part) => part.name === "a" || refuse() },
    { onProgress: (size) => size > 1e6 && refuse() },
  ];
  for (const options of callbacks) {
    await expect(save(twoFiles, { directory, ...options })).rejects.toBe(cause);
    expectNothingLeft(directory);
  }
});

it("rejects for a missing directory and releases the source", async () => {
  const source = manualSource();
  source.write(formBody(twoFiles).subarray(0, 1000));
  const options = { directory: join(scratchDirectory(), "missing"), contentType: CONTENT_TYPE };
  await expect(saveUploads(source.stream, options)).rejects.toMatchObject({ code: "ENOENT" });
  expect(source.cancelled).toBe(true);
  await expect(save([], { hash: "unknown" })).rejects.toThrow(/digest/i);
});

it("finishes writes that fall short, with one descriptor at a time", async () => {
  const directory = scratchDirectory();
  await interceptWrites((writev, pieces) => {
    expect(openFilesIn(directory).length).toBeLessThanOrEqual(1);
    return writev(pieces.length > 1 ? [pieces[0], pieces[1].subarray(0, 7)] : [pieces[0].subarray(0, 30_000)]);
  });
  const form = await save(twoFiles, { directory });
  expect(sha256(readFileSync(form.get("b").path))).toBe(sha256(large));
});

it.runIf(process.platform !== "win32")("leaves nothing when the disk takes no more", async () => {
  const directory = scratchDirectory();
  const program = `
    const body = new FormData();
    for (const size of [10, 1e6]) body.append("f", new Blob([new Uint8Array(size)]));
    const request = new Request("http://localhost/", { method: "POST", body });
    require("bodywire/node").saveUploads(request, { directory: process.argv[1] }).catch((error) => console.log(error.code));`;
  const command = ["-c", 'ulimit -f 100 && exec "$@"', "sh", process.execPath, "-e", program, directory];
  expect((await promisify(execFile)("sh", command)).stdout).toBe("EFBIG\n");
  expectNothingLeft(directory);
});

it("reads no faster than the disk writes", async () => {
  const body = formBody([file("f", "f", Buffer.alloc(20 << 20))]);
  let read = 0;
  let written = 0;
  await interceptWrites(async (writev, pieces) => {
    const result = await writev(pieces);
    expect(read - written).toBeLessThan(3 << 20);
    written += result.bytesWritten;
    return result;
  });
  await saveUploads(body, {
    directory: scratchDirectory(),
    contentType: CONTENT_TYPE,
    onProgress: (size) => (read = size),
  });
  expect(written).toBe(20 << 20);
});

it("heeds an abort during the last write, or while accept is undecided", async () => {
  const directory = scratchDirectory();
  const reason = new Error("stop");
  let controller = new AbortController();
  await interceptWrites((writev, pieces) => writev(pieces).finally(() => controller.abort(reason)));
  await expect(save([file("f", "f", "x")], { directory, signal: controller.signal })).rejects.toBe(reason);
  expectNothingLeft(directory);

  controller = new AbortController();
  const accept = () => new Promise(() => setImmediate(() => controller.abort(reason)));
  await expect(save(twoFiles, { directory, accept, signal: controller.signal })).rejects.toBe(reason);
});

it("gives up on a silent client", async () => {
  const directory = scratchDirectory();
  const source = manualSource();
  source.write(formBody(twoFiles).subarray(0, 1000));
  const error = await failureOf(saveUploads(source.stream, { directory, contentType: CONTENT_TYPE, idleTimeout: 20 }));
  expect(error.status).toBe(408);
  expectNothingLeft(directory);
});
