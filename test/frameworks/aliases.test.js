// Installs the alias packages into an application by the commands of the migration page, and uploads to the real
// NestJS, @koa/multer and express-fileupload.

import { spawn } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ByteReader } from "bodywire";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { eventually, field, file, formBody, post } from "../node/support/uploads.js";
import { Project, run } from "../platforms/support/project.js";
import { ROOT } from "../platforms/support/tools.js";

const project = new Project();
const uploads = project.path("uploads");
let server;
let ports;

beforeAll(async () => {
  const page = readFileSync(join(ROOT, "docs/migration.md"), "utf8");
  const [pack, install] = [...page.matchAll(/^```sh\n(.*?)^```/gms)].map(([, commands]) => commands);
  for (const name of ["package.json", "package-lock.json", ".npmrc"]) {
    cpSync(join(ROOT, "test/platforms/tools/frameworks", name), project.path(name));
  }
  await run("sh", ["-ec", pack.replaceAll("../app", '"$1"'), "sh", project.folder], { cwd: ROOT });
  const quiet = { npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_include: "dev" };
  await project.run("sh", ["-ec", install], quiet);

  mkdirSync(uploads);
  cpSync(new URL("aliases/servers.cjs", import.meta.url), project.path("servers.cjs"));
  server = spawn(process.execPath, ["servers.cjs", uploads], {
    cwd: project.folder,
    stdio: ["ignore", "pipe", "inherit"],
  });
  ports = JSON.parse(await new ByteReader(server.stdout).readLine());
});

afterEach(() => {
  for (const name of readdirSync(uploads)) rmSync(join(uploads, name));
});

afterAll(() => {
  server?.kill();
  project.remove();
});

const note = file("f", "résumé 履歴書.txt", "words", "text/plain");
const tooLarge = file("f", "big", Buffer.alloc(3 << 20));
const stored = { files: [["résumé 履歴書.txt", "words"]], body: { x: "é" } };

it("replaces every multer and busboy", async () => {
  expect(ports.originals).toEqual([]);
  const tree = await project.run("npm", ["ls", "--parseable", "--long", "multer", "busboy"]);
  expect(
    tree
      .trim()
      .split("\n")
      .map((line) => /bodywire-\w+@[\d.]+$|$/.exec(line.replace(/:OVERRIDDEN$/, ""))[0])
      .sort(),
  ).toEqual(["bodywire-busboy@0.2.0", "bodywire-multer@0.2.0"]);
});

it("gives both formats, and multer's inner files", async () => {
  const program = `
    import { createRequire } from "node:module";
    import multer, { diskStorage, MulterError } from "multer";
    import busboy from "busboy";
    const require = createRequire(process.cwd() + "/");
    console.log([
      multer === (await import("bodywire/express")).default && diskStorage === multer.diskStorage,
      busboy === (await import("bodywire/busboy")).default && require("busboy") === require("bodywire/busboy"),
      require("multer/storage/disk") === require("multer").diskStorage,
      require("multer/storage/memory.js") === require("multer").memoryStorage,
      new (require("multer/lib/multer-error"))("LIMIT_FILE_SIZE") instanceof MulterError,
    ].join());`;
  expect(await project.run(process.execPath, ["--input-type=module", "-e", program])).toBe(
    "true,true,true,true,true\n",
  );
});

it("has types for both formats", async () => {
  const use = `
    const options: multer.Options = { storage: multer.memoryStorage(), limits: { files: 1 } };
    const parser: busboy.Busboy = busboy({ headers: {} });
    // @ts-expect-error
    multer(options).single(parser);
    export const size = (file: Express.Multer.File): number => file.size;`;
  project.write("a.cts", `import multer = require("multer"); import busboy = require("busboy"); ${use}`);
  project.write("b.mts", `import multer from "multer"; import busboy from "busboy"; ${use}`);
  const args = [
    "--noEmit",
    "--strict",
    "--module",
    "node16",
    "--types",
    "node",
    "--typeRoots",
    join(ROOT, "node_modules/@types"),
  ];
  expect(await project.run(join(ROOT, "node_modules/.bin/tsc"), [...args, "a.cts", "b.mts"])).toBe("");
});

describe("under NestJS", () => {
  const send = (path, body, headers) => post(ports.nest, body, { path, headers });

  it.each(["/one", "/many", "/memory"])("stores a file with its Unicode name at %s", async (path) => {
    expect(await send(path, [note, field("x", "é")])).toEqual({ status: 201, body: stored });
  });

  describe.each(["/one", "/many"])("at %s", (path) => {
    it.each([
      [400, "Multipart: Boundary not found", [note], { "content-type": "multipart/form-data" }],
      [400, "Multipart: Unexpected end of form", formBody([note]).subarray(0, -45)],
      [400, "Multipart: Malformed part header", [note, field("x", "1", "no colon")]],
      [400, "Unexpected file field - f", [note, note, note]],
      [413, "File too large", [tooLarge]],
      [415, expect.stringContaining("squash"), [note], { "content-encoding": "squash" }],
    ])("answers %i with %s, and leaves no file", async (status, message, body, headers) => {
      expect(await send(path, body, headers)).toMatchObject({ status, body: { message } });
      expect(readdirSync(uploads)).toEqual([]);
    });
  });

  it.each(["/pipe", "/pipe-many"])("removes a file that the pipe of %s refuses", async (path) => {
    expect((await send(path, [note])).status).toBe(400);
    await eventually(() => expect(readdirSync(uploads)).toEqual([]));
  });

  it("applies rules", async () => {
    expect((await send("/rules", [note])).status).toBe(415);
    expect((await send("/rules", [file("f", "f", "GIF89a...")])).status).toBe(201);
  });
});

it("works under @koa/multer", async () => {
  expect((await post(ports.koa, [note, tooLarge])).status).toBe(413);
  expect((await post(ports.koa, formBody([note]).subarray(0, -45))).status).toBe(400);
  expect(readdirSync(uploads)).toEqual([]);
  expect(await post(ports.koa, [note, field("x", "é")])).toEqual({ status: 200, body: stored });
});

it.each(["/memory", "/disk"])("works under express-fileupload at %s", async (path) => {
  expect(await post(ports.fileUpload, [note, field("x", "é")], { path })).toEqual({ status: 200, body: stored });
  expect((await post(ports.fileUpload, [file("f", "big", Buffer.alloc(100_001))], { path })).status).toBe(413);
});
