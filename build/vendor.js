// Wraps each of our two dependencies in a function, so that its top level runs on first use instead of on import.
// fflate computes tables there, which takes milliseconds, and the Wasm loader can throw.

import { mkdirSync, writeFileSync } from "node:fs";
import { readJson, readText, unlessUpToDate } from "./files.js";

/** Pairs of a pattern in the loader's source and its replacement. */
const LOADER_PATCHES = [
  // A polyfill that throws under --frozen-intrinsics. Every supported runtime has Object.hasOwn.
  [/^Object\.hasOwn = [^}]*\};/m, ""],
  // This throws where TextDecoder knows only UTF-8, and is needed only to print a long message.
  [/^const utf16 = (new TextDecoder\(.*?\));/m, "const utf16 = { decode: (units) => $1.decode(units) };"],
  // The helpers for managed objects are most of the loader, and the kernels have no such objects.
  [/\bpostInstantiate\(extended, instance\)/g, "instance.exports"],
  // This adds the imports of AssemblyScript's standard library, and the kernels import nothing.
  [/(?<=extended = )preInstantiate\(imports\)/g, "{}"],
];

function patchLoader(source) {
  return LOADER_PATCHES.reduce((text, [pattern, replacement]) => {
    if (text.search(pattern) < 0) throw new Error(`@assemblyscript/loader no longer holds ${pattern}`);
    return text.replace(pattern, replacement);
  }, source);
}

/** The source of a function `load()`, which runs only the code that the export `name` needs, and returns it. */
async function loadFunction(specifier, name, transform) {
  const { build } = await import("rolldown");
  const entry = {
    name: "entry",
    resolveId: (id) => (id === "entry" ? id : null),
    load: (id) => (id === "entry" ? `export { ${name} as default } from "${specifier}";` : null),
    transform: (source, id) => (id.includes("node_modules") ? transform?.(source) : null),
  };
  const { output } = await build({
    input: "entry",
    plugins: [entry],
    write: false,
    experimental: { attachDebugInfo: "none" },
    output: { format: "iife", name: "loaded", comments: false },
  });
  return `function load() {\n${output[0].code}\nreturn loaded;\n}\n`;
}

function notice(packageName, licenseFile) {
  const { version, license } = readJson(`node_modules/${packageName}/package.json`);
  return `// Adapted from ${packageName} ${version} (${license}). See build/vendor/${licenseFile}.\n`;
}

async function writeLoader() {
  const code = `${notice("@assemblyscript/loader", "loader.LICENSE")}
${await loadFunction("@assemblyscript/loader", "instantiateSync", patchLoader)}
let instantiate;
export const instantiateSync = (source) => (instantiate ??= load())(source);
`;
  writeFileSync("build/vendor/loader.js", code);
  writeFileSync("build/vendor/loader.d.ts", 'export { instantiateSync } from "@assemblyscript/loader";\n');
  // The loader is part of the AssemblyScript project, and its own package holds no copy of the licence.
  writeFileSync("build/vendor/loader.LICENSE", readText("node_modules/assemblyscript/LICENSE"));
}

async function writeFflate() {
  const code = `${notice("fflate", "fflate.LICENSE")}
${await loadFunction("fflate/browser", "Deflate")}
let LoadedDeflate;
export function Deflate(...args) {
  return new (LoadedDeflate ??= load())(...args);
}
`;
  writeFileSync("build/vendor/fflate.js", code);
  writeFileSync("build/vendor/fflate.LICENSE", readText("node_modules/fflate/LICENSE"));
}

export function buildVendor() {
  const manifests = ["@assemblyscript/loader", "fflate"].map((name) => `node_modules/${name}/package.json`);
  return unlessUpToDate("build/vendor/stamp", ["build/vendor.js", ...manifests], async () => {
    mkdirSync("build/vendor", { recursive: true });
    await Promise.all([writeLoader(), writeFflate()]);
  });
}
