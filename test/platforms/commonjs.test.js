// The packed package in a CommonJS project, under the tools that such projects use, with no configuration.

import { copyFileSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { Project, run } from "./support/project.js";
import { ROOT, toolPath } from "./support/tools.js";

const FOLDER = "test/platforms/commonjs";
const READ = ["bodywire", "bodywire/node", "bodywire/busboy", "bodywire/express", "bodywire/fastify", "inflated"];
const CLEAN_REPORT = { backend: "wasm", results: Object.fromEntries(READ.map((name) => [name, "crème"])) };

let project;

beforeAll(async () => {
  project = await Project.fromTarball();
  project.copy(FOLDER);
  const links = [
    ...["fastify", "@types/node"].map((name) => [name, join(ROOT, "node_modules", name)]),
    ...["ts-jest", "jest-environment-jsdom", "@types/jest"].map((name) => [name, toolPath("packaging", name)]),
  ];
  for (const [name, target] of links) {
    const path = project.path(`node_modules/${name}`);
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(target, path, "junction");
  }
});

afterAll(() => project?.remove());

const node = (...args) => run(process.execPath, args, { cwd: project.path(FOLDER) });

it("runs where Node cannot require an ES module", async () => {
  expect(JSON.parse(await node("--no-experimental-require-module", "main.js"))).toEqual(CLEAN_REPORT);
});

it("runs as an esbuild bundle, with no node_modules", async () => {
  const elsewhere = new Project();
  onTestFinished(() => elsewhere.remove());
  const entryPoints = [project.path(`${FOLDER}/main.js`)];
  const outfile = elsewhere.path("bundle.js");
  const { warnings } = await build({ entryPoints, outfile, bundle: true, platform: "node", format: "cjs" });
  expect(warnings).toEqual([]);
  expect(JSON.parse(await elsewhere.run(process.execPath, [outfile]))).toEqual(CLEAN_REPORT);
});

it("can be required in a bundle for browsers", async () => {
  const entryPoints = [project.write("page.cjs", 'console.log(require("bodywire").getBackend());')];
  await build({ entryPoints, outfile: project.path("page-bundle.js"), bundle: true, platform: "browser" });
  expect(await project.run(process.execPath, ["page-bundle.js"])).toBe("wasm\n");
});

it.each([
  ["Jest", ["node.spec.js"], 10],
  ["Jest with jsdom", ["jsdom.spec.js"], 5],
  ["ts-jest", ["--preset=ts-jest", "typed.spec.ts"], 1],
])("runs under %s", async (_, args, count) => {
  const jest = toolPath("packaging", "jest/bin/jest.js");
  const report = JSON.parse(await node(jest, "--json", `--cacheDirectory=${project.path("cache")}`, ...args));
  expect(report).toMatchObject({ success: true, numPassedTests: count });
});

it.each([
  ["--module commonjs --moduleResolution node10 --target es2020"],
  ["--module commonjs --moduleResolution node10 --target es2020 --esModuleInterop"],
  ["--module node16"],
])("compiles with tsc 5 %s, and runs", async (flags) => {
  const tsc = toolPath("packaging", "typescript/bin/tsc");
  // Fastify's own types need esModuleInterop, so declarations are checked only where it is on.
  const libCheck = /Interop|node16/.test(flags) ? "--skipDefaultLibCheck" : "--skipLibCheck";
  expect(await node(tsc, "imports.ts", "--strict", "--types", "node", libCheck, ...flags.split(" "))).toBe("");
  expect(await node("imports.js")).toBe("true,true,true\n");
});

it("has types for tsc 5's default target, and for a program in both formats", async () => {
  const tsc = [toolPath("packaging", "typescript/bin/tsc"), "--noEmit", "--strict", "--types", "node"];
  project.write(`${FOLDER}/plain.ts`, 'import multer = require("bodywire/express");\nmulter().any();');
  expect(await node(...tsc, "--module", "commonjs", "plain.ts")).toBe("");
  copyFileSync(project.path(`${FOLDER}/imports.ts`), project.path(`${FOLDER}/imports-too.mts`));
  expect(await node(...tsc, "--module", "node16", "imports.ts", "imports-too.mts")).toBe("");
});
