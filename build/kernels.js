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

/**
 * Base64 hides repeated instructions from gzip, as it spreads a byte over two characters. This keeps each byte to
 * itself, and gzips a fifth smaller. Adding 8 gives the commonest bytes one character; src/kernels/instance.ts decodes.
 */
function encodeModule(bytes) {
  const encodeValue = (value) => "~".repeat(Math.floor(value / 86)) + String.fromCharCode(35 + (value % 86));
  return Array.from(bytes, (byte) => encodeValue((byte + 8) & 255)).join("");
}

function embed(family, base) {
  writeFileSync(`${base}.js`, `export default ${JSON.stringify(encodeModule(readFileSync(`${base}.wasm`)))};\n`);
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
