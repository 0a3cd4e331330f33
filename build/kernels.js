// Compiles each folder of assembly/ to a Wasm module, and writes the targets of its `#wasm/FAMILY` import.

import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readText, unlessUpToDate } from "./files.js";

const OUTPUT = "build/wasm";
const SETTINGS = ["asconfig.json", "build/kernels.js", "node_modules/assemblyscript/package.json"];

const entryOf = (family) => join("assembly", family, "index.ts");

/** The file and all that it imports. */
function sourcesOf(entry) {
  const sources = new Set([entry]);
  for (const path of sources) {
    for (const [, name] of readText(path).matchAll(/\b(?:from|import) "(\.[^"]+)"/g)) {
      const base = join(dirname(path), name);
      sources.add(existsSync(`${base}.ts`) ? `${base}.ts` : join(base, "index.ts"));
    }
  }
  return sources;
}

async function compile(family, base) {
  // Loading the compiler takes seconds, so it waits until a family has changed.
  const { main } = await import("assemblyscript/asc");
  const args = [entryOf(family), "--outFile", `${base}.wasm`, "--textFile", `${base}.wat`];
  const { error } = await main(args, { stdout: process.stderr, stderr: process.stderr });
  if (error) throw new Error(`assembly/${family} did not compile: ${error.message}`);
}

function embed(family, base) {
  // Hex is longer than base64, but gzips smaller: it keeps repeated instructions aligned.
  writeFileSync(`${base}.js`, `export default "${readFileSync(`${base}.wasm`).toString("hex")}";\n`);
  writeFileSync(`${base}.workerd.js`, `export { default } from "./${family}.wasm";\n`);
  writeFileSync(`${base}.d.ts`, "declare const code: string | WebAssembly.Module;\nexport default code;\n");
}

/** Compiles only the families whose sources have changed. */
export async function buildKernels() {
  const families = readdirSync("assembly").filter((name) => existsSync(entryOf(name)));
  mkdirSync(OUTPUT, { recursive: true });
  for (const name of readdirSync(OUTPUT)) {
    if (!families.includes(name.split(".")[0])) rmSync(join(OUTPUT, name), { recursive: true });
  }
  for (const family of families) {
    const base = join(OUTPUT, family);
    await unlessUpToDate(`${base}.stamp`, [...SETTINGS, ...sourcesOf(entryOf(family))], async () => {
      await compile(family, base);
      embed(family, base);
    });
  }
}
