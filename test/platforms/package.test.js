// The package as users get it: installed outside the checkout, from its tarball and from git.

import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join, posix } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { Project, run } from "./support/project.js";
import { ROOT, toolPath } from "./support/tools.js";

const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const entryPoints = Object.keys(manifest.exports)
  .filter((path) => path !== "./package.json")
  .map((path) => posix.join(manifest.name, path));

/** Adds a user's code, and the optional peer that it uses. */
function addConsumer(project) {
  project.copy("test/platforms/consumer");
  symlinkSync(join(ROOT, "node_modules/fastify"), project.path("node_modules/fastify"), "junction");
}

let packed;

beforeAll(async () => {
  toolPath("packaging", ".bin");
  packed = await Project.fromTarball();
  addConsumer(packed);
});

afterAll(() => packed?.remove());

async function expectEntryPointsToRun(project) {
  const results = Object.fromEntries(entryPoints.map((name) => [name, "crème"]));
  for (const style of ["import", "require"]) {
    const output = await project.run(process.execPath, ["test/platforms/consumer/entry-points.js", style]);
    expect(JSON.parse(output), style).toEqual({ backend: "wasm", results });
  }
}

/** A repository of the working tree, so that changes not yet committed are tested too. */
async function snapshotRepository() {
  const repository = new Project();
  onTestFinished(() => repository.remove());
  const listed = await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT });
  repository.copy(...listed.split("\0").filter((path) => path && existsSync(join(ROOT, path))));
  const settings = ["-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "--no-verify", "-m", "Snapshot"]]) {
    await repository.run("git", [...settings, ...args]);
  }
  return `git+${pathToFileURL(repository.folder)}`;
}

it("runs every entry point from the tarball", () => expectEntryPointsToRun(packed));

it("runs every entry point from a git URL", async () => {
  const project = new Project();
  onTestFinished(() => project.remove());
  await project.install(await snapshotRepository());
  addConsumer(project);
  await expectEntryPointsToRun(project);
});

it("packs only what users need", () => {
  const needed =
    /^(package\.json|README\.md|LICENSE|CHANGELOG\.md|src\/.*\.ts|build\/\w+\/.*\.(c?js|map|d\.c?ts|wasm|LICENSE))$/;
  expect(packed.files.filter((path) => !needed.test(path))).toEqual([]);
  expect(packed.files).toEqual(expect.arrayContaining(["README.md", "LICENSE", "build/wasm/search.wasm"]));
});

it("satisfies publint", async () => {
  const output = await packed.run(toolPath("packaging", ".bin/publint"), ["run", packed.tarball, "--strict"]);
  expect(output).toContain("All good");
});

it("satisfies Are The Types Wrong", async () => {
  const args = [packed.tarball, "--no-definitely-typed", "--format", "ascii"];
  const output = await packed.run(toolPath("packaging", ".bin/attw"), args);
  for (const name of entryPoints) expect(output).toContain(`"${name}"`);
});

describe.each([
  ["5.9", () => toolPath("packaging", "typescript/bin/tsc")],
  [manifest.devDependencies.typescript, () => join(ROOT, "node_modules/typescript/bin/tsc")],
])("TypeScript %s", (_, compiler) => {
  const RESOLUTIONS = { nodenext: "nodenext", bundler: "esnext" };
  const ENVIRONMENTS = {
    "the DOM": { lib: ["es2022", "dom"], types: [] },
    "a Web Worker": { lib: ["es2022", "webworker"], types: [] },
    Node: { lib: ["es2022"], types: ["node"] },
    "Node and the DOM": { lib: ["es2022", "dom", "dom.iterable", "dom.asynciterable"], types: ["node"] },
  };
  const settings = [
    ["nodenext", "Node"],
    ["nodenext", "Node and the DOM"],
    ["bundler", "Node"],
    ["bundler", "the DOM"],
    ["bundler", "a Web Worker"],
  ];

  it.each(settings)("checks a user's code under %s with the types of %s", async (moduleResolution, name) => {
    const environment = ENVIRONMENTS[name];
    const files = ["core.ts"];
    if (environment.types.includes("node")) files.push("node.ts");
    if (moduleResolution === "nodenext") files.push("required.cts");
    const compilerOptions = {
      ...environment,
      moduleResolution,
      module: RESOLUTIONS[moduleResolution],
      target: "es2022",
      typeRoots: [join(ROOT, "node_modules/@types")],
      strict: true,
      exactOptionalPropertyTypes: true,
      skipLibCheck: false,
      skipDefaultLibCheck: true,
      noEmit: true,
    };
    const config = packed.write("test/platforms/consumer/tsconfig.json", JSON.stringify({ compilerOptions, files }));
    expect(await packed.run(process.execPath, [compiler(), "--project", config])).toBe("");
  });
});
