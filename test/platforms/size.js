// npm run size -- [--files]: what each import adds to a minified bundle, with its Wasm.

import { parseArgs } from "node:util";
import { markdownTable } from "../../bench/report.js";
import { bundlers, gzippedSize, reExport } from "./support/bundles.js";
import { Project } from "./support/project.js";

const IMPORTS = [
  "parseMultipart",
  "parseForm",
  "MultipartParser",
  "buildMultipart",
  "inflate",
  "deflate",
  "lines",
  "decodeChunked",
  "readRequest",
  "encrypt, decrypt",
  "*",
];
const AIMS_IN_KIB = { parseMultipart: 20, "*": 45 };

const { values } = parseArgs({ options: { files: { type: "boolean" } } });
const kib = (bytes) => (bytes / 1024).toFixed(1);
const title = (names) => (names === "*" ? "Everything" : `\`${names}\``);

function describeAim(names, size) {
  const aim = AIMS_IN_KIB[names];
  return aim ? `${aim} ${size <= aim * 1024 ? "met" : "MISSED"}` : "";
}

function describeFiles(names, modules) {
  const rows = Object.entries(modules)
    .filter(([, size]) => size > 0)
    .sort((a, b) => b[1] - a[1])
    .map(([path, size]) => [path.replace(/^node_modules\/(bodywire\/build\/)?/, ""), String(size)]);
  return `### ${title(names)} by file (minified bytes, esbuild)\n\n${markdownTable(["File", "Bytes"], rows)}\n`;
}

const project = await Project.fromTarball();
try {
  const rows = [];
  for (const names of IMPORTS) {
    const { code, modules } = await bundlers.esbuild(project, reExport(names));
    const sizes = [gzippedSize(code), gzippedSize((await bundlers.Vite(project, reExport(names))).code)];
    rows.push([title(names), ...sizes.map(kib), describeAim(names, Math.max(...sizes))]);
    if (values.files && names in AIMS_IN_KIB) console.log(describeFiles(names, modules));
  }
  console.log(`### Minified and gzipped (KiB)\n\n${markdownTable(["Import", "esbuild", "Vite", "Aim"], rows)}\n`);
} finally {
  project.remove();
}
