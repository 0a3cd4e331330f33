import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { filesUnder } from "../../build/files.js";
import { INTERNAL_NAMES } from "../../build/short-names.js";
import { cleanReport } from "./suite/index.js";
import { bundlers, reExport } from "./support/bundles.js";
import { Project } from "./support/project.js";
import { toolPath } from "./support/tools.js";

let project;

beforeAll(async () => {
  project = await Project.fromTarball();
  project.copy("test/cases", "test/platforms/suite");
});

afterAll(() => project?.remove());

const runModule = async (source) => JSON.parse(await project.run(process.execPath, [project.write("main.js", source)]));

it("does no Wasm work on import, and compiles once on first use", async () => {
  const counts = await runModule(`
    let uses = 0;
    globalThis.WebAssembly = new Proxy(WebAssembly, { get: (target, key) => (uses++, target[key]) });
    const { getBackend, lines } = await import("bodywire");
    const onImport = uses;
    getBackend();
    const onFirstUse = uses;
    for await (const line of lines("a"));
    console.log(JSON.stringify({ onImport, onFirstUse, later: uses - onFirstUse }));`);
  expect(counts).toMatchObject({ onImport: 0, later: 0 });
  expect(counts.onFirstUse).toBeGreaterThan(0);
});

it("shortens, for browsers, no name that is used outside the library", () => {
  const read = (paths) => paths.map((path) => readFileSync(path, "utf8")).join("\n");
  const codeOf = (paths) => read(paths).replaceAll(/\/\*.*?\*\/|\/\/[^\n]*/gs, "");
  const platformTypes = [toolPath("packaging", "typescript/lib"), "node_modules/@types/node"]
    .flatMap(filesUnder)
    .filter((path) => /(lib\.(es|dom)|@types).*\.d\.ts$/.test(path));
  const outside = [
    codeOf(platformTypes),
    // What two copies of the package use on each other's readers.
    codeOf(["src/reader/channel.ts", "src/reader/feed.ts", "src/text/options.ts"]),
    // The properties, methods and options in the manual's code.
    read(filesUnder("docs").filter((path) => /(?<!architecture)\.md$/.test(path)))
      .match(/```.*?```|`[^`\n]*`/gs)
      .flatMap((code) => code.match(/\.\w+|^`\w+[`(]|[{,]\s*\w+\??:/g) ?? []),
    read(filesUnder("build/lib").filter((path) => path.endsWith(".js"))).match(/"\w+"/g),
    read(filesUnder("build/wasm").filter((path) => path.endsWith(".wat"))).match(/\(export "\w+"/g),
  ];
  const words = new Set(outside.join(" ").match(/\w+/g));
  expect(["subarray", "peek", "maxFileSize", "scanParts"].filter((name) => !words.has(name))).toEqual([]);
  expect(INTERNAL_NAMES.filter((name) => words.has(name))).toEqual([]);
});

describe.each(Object.entries(bundlers))("%s", (_, bundle) => {
  it("makes one file that passes the suite on Wasm", async () => {
    const { files, code, warnings } = await bundle(project, 'export * from "./test/platforms/suite/index.js";');
    expect(files).toHaveLength(1);
    expect(warnings).toEqual([]);
    project.write("bundle.js", code);
    const report = await runModule('console.log(JSON.stringify(await (await import("./bundle.js")).runSuite()));');
    expect(report).toEqual(cleanReport("wasm"));
  });

  it("keeps nothing of an import that is not used", async () => {
    const { code } = await bundle(project, 'import * as bodywire from "bodywire";\nconsole.log(1);');
    expect(code.trim()).toBe("console.log(1);");
  });

  const CODECS = /lib\/(multipart|chunked|compression|delimited|encryption|http)\/|node_modules\/(fflate)\//;

  it.each([
    ["BodyError, ByteReader", []],
    ["lines, split", ["delimited"]],
    ["decodeChunked, encodeChunked", ["chunked"]],
    ["inflate, inflateSync", ["compression"]],
    ["encrypt, decrypt", ["encryption"]],
    ["buildMultipart, MultipartParser", ["multipart"]],
    // It undoes a request's Content-Encoding.
    ["parseMultipart", ["compression", "multipart"]],
    ["deflate", ["compression", "fflate"]],
  ])("keeps for %s only the codecs %j", async (names, codecs) => {
    const { modules } = await bundle(project, reExport(names));
    const kept = Object.keys(modules).filter((path) => modules[path] > 0);
    const keptCodecs = kept.flatMap((path) => CODECS.exec(path)?.slice(1).filter(Boolean) ?? []);
    expect([...new Set(keptCodecs)].sort()).toEqual(codecs);
  });
});
