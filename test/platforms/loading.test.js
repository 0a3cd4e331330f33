// What loading the packed package does, in each module format.

import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { Project } from "./support/project.js";

const PRELUDE = `
  import { createRequire } from "node:module";
  const require = createRequire(import.meta.url);
  const FORM = '--b\\r\\nContent-Disposition: form-data; name="größe"\\r\\n\\r\\n9\\r\\n--b--';
  const ENTRIES = ["", "/node", "/express", "/fastify", "/busboy"].map((path) => "bodywire" + path);`;
const LOADERS = { import: "(name) => import(name)", require: "async (name) => require(name)" };

let project;

beforeAll(async () => {
  project = await Project.fromTarball();
});

afterAll(() => project?.remove());

/** Runs the body of an async function in a new process, and gives what it returns. */
async function evaluate(body, flags = []) {
  const main = project.write("main.js", `${PRELUDE}\nconsole.log(JSON.stringify(await (async () => {${body}})()));`);
  return JSON.parse(await project.run(process.execPath, [...flags, main]));
}

describe.each(Object.entries(LOADERS))("by %s", (_, loader) => {
  const run = (body, flags) => evaluate(`const load = ${loader};\n${body}`, flags);

  const UTF8_ONLY = `globalThis.TextDecoder = class extends TextDecoder {
    constructor(label = "utf-8", options) {
      if (!/^utf-?8$/i.test(label)) throw new RangeError("unknown encoding");
      super(label, options);
    }
  };`;

  it.each([
    ["frozen intrinsics", "", ["--frozen-intrinsics"]],
    ["a TextDecoder that knows only UTF-8", UTF8_ONLY, []],
    ["a globalThis that takes no new property", "Object.preventExtensions(globalThis);", []],
    ["eval forbidden", "", ["--disallow-code-generation-from-strings"]],
  ])("works on both backends with %s", async (_, setup, flags) => {
    const body = `${setup}
      const [{ deflate, getBackend, inflate, parseForm, setBackend }] = await Promise.all(ENTRIES.map(load));
      const results = [];
      for (const backend of ["auto", "js"]) {
        setBackend(backend);
        results.push([...(await parseForm(inflate(deflate(FORM)), { boundary: "b" }))].join(), getBackend());
        results.push(await parseForm("--b\\r\\n", { boundary: "b" }).catch((error) => error.name + " " + error.code));
      }
      return results;`;
    const expected = ["wasm", "js"].flatMap((backend) => ["größe,9", backend, "BodyError truncated"]);
    expect(await run(body, flags)).toEqual(expected);
  });

  it("gives all entry points one set of classes and Wasm instances", async () => {
    const body = `
      let instances = 0;
      WebAssembly.Instance = class extends WebAssembly.Instance {
        constructor(...args) { super(...args); instances++; }
      };
      const [{ BodyError, parseForm }, { saveUploads }, , , busboy] = await Promise.all(ENTRIES.map(load));
      await parseForm(FORM, { boundary: "b" });
      const before = instances;
      const error = await saveUploads(FORM.slice(0, -5), { boundary: "b" }).catch((error) => error);
      busboy.default({ headers: { "content-type": "multipart/form-data; boundary=b" } }).end(FORM);
      return [error.constructor === BodyError, BodyError.name, before > 0, instances - before];`;
    expect(await run(body)).toEqual([true, "BodyError", true, 0]);
  });

  it("loads neither node:crypto nor node:zlib, and runs none of fflate, until they are needed", async () => {
    // fflate fills a table of 32,768 entries at its top level.
    const body = `
      let tables = 0;
      globalThis.Uint16Array = new Proxy(Uint16Array, {
        construct: (target, args) => (tables += args[0] === 32768, new target(...args)),
      });
      const before = process.moduleLoadList.length;
      const [{ deflate }] = await Promise.all(ENTRIES.map(load));
      const loaded = process.moduleLoadList.slice(before).filter((name) => /^NativeModule (crypto|zlib)$/.test(name));
      const onLoad = tables;
      await deflate("a").bytes();
      return [loaded, onLoad, tables > 0];`;
    expect(await run(body)).toEqual([[], 0, true]);
  });

  it("has source maps that lead a stack trace to the packed source", async () => {
    const body = `
      try { (await load("bodywire")).setBackend("none"); } catch ({ stack }) {
        const [, path, line] = /\\((.*\\.ts):(\\d+):\\d+\\)/.exec(stack);
        return [path, require("node:fs").readFileSync(path, "utf8").split("\\n")[line - 1]];
      }`;
    const source = project.path("node_modules/bodywire/src/kernels/backend.ts");
    for (const flags of [[], ["--conditions=module"]]) {
      const found = await run(body, ["--enable-source-maps", ...flags]);
      expect(found).toEqual([source, expect.stringContaining("throw new TypeError")]);
    }
  });
});

it("exports the same names in both formats", async () => {
  const body = `return Promise.all(ENTRIES.map(async (name) =>
    [await import(name), require(name)].map((entry) => Object.keys(entry).filter((key) => key !== "module.exports").sort())));`;
  for (const [imported, required] of await evaluate(body)) expect(required).toEqual(imported);
});

it.each([
  ["import", "require"],
  ["require", "import"],
])("lets what %s loads take the readers, parts, errors and backend of what %s loads", async (ours, theirs) => {
  const body = `
    const [one, other] = await Promise.all([(${LOADERS[ours]})("bodywire"), (${LOADERS[theirs]})("bodywire")]);
    const reader = new other.ByteReader("first\\nsecond");
    await reader.readLine();
    const nested = '--a\\r\\nContent-Type: multipart/form-data; boundary=b\\r\\n\\r\\n' + FORM + '\\r\\n--a--';
    const { value: part } = await other.parseMultipart(nested, { boundary: "a" }).next();
    const error = await one.inflate(other.decodeChunked("5\\r\\nab")).bytes().catch((error) => error);
    const results = [
      one.ByteReader !== other.ByteReader,
      await one.inflate(other.deflate(new one.ByteReader(reader))).text(),
      [...(await one.parseForm(part))].join(),
      error instanceof one.BodyError && error instanceof other.BodyError,
    ];
    other.setBackend("js");
    return [...results, one.getBackend()];`;
  expect(await evaluate(body)).toEqual([true, "second", "größe,9", true, "js"]);
});
