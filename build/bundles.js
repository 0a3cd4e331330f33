// Bundles the source for Node, as ES modules and as CommonJS. Loading a few files is several times as quick as
// loading one for each module. The entry points of a format share their chunks, and so their classes and state.

import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { toCommonJs } from "./commonjs.js";
import { ENTRIES } from "./entries.js";

const OUTPUT = "build/node";

/** One character beyond ASCII makes the whole file slower to read. */
const toAscii = (code) =>
  code.replaceAll(/[^\0-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

export async function bundleForNode() {
  const { build } = await import("rolldown");
  const { output } = await build({
    input: Object.fromEntries(Object.entries(ENTRIES).map(([name, source]) => [name, `src/${source}.ts`])),
    platform: "node",
    resolve: { alias: { "fflate/browser": resolve("build/vendor/fflate.js"), "#platform": resolve("src") } },
    optimization: { inlineConst: { mode: "all", pass: 2 } },
    experimental: { attachDebugInfo: "none" },
    preserveEntrySignatures: "strict",
    write: false,
    output: {
      dir: OUTPUT,
      chunkFileNames: "[name].js",
      codeSplitting: {
        groups: [
          { name: "core", test: (id) => !/[\\/]src[\\/]node[\\/]/.test(id), minShareCount: 2, priority: 1 },
          { name: "adapters", minShareCount: 2 },
        ],
      },
      minifyInternalExports: false,
      comments: { jsdoc: false },
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
  });
  mkdirSync(OUTPUT, { recursive: true });
  for (const { fileName, code, source } of output) {
    writeFileSync(`${OUTPUT}/${fileName}`, code ? toAscii(code) : source);
    if (code) writeFileSync(`${OUTPUT}/${fileName.replace(/\.js$/, ".cjs")}`, toCommonJs(toAscii(code)));
  }
}
