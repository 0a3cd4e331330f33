// npm run size -- [--files]: what each import adds to a minified bundle, with its Wasm. Fails over a budget.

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
const BUDGETS_IN_KIB = { lines: 13, MultipartParser: 14, parseMultipart: 30 };

const { values } = parseArgs({ options: { files: { type: "boolean" } } });
const kib = (bytes) => (bytes / 1024).toFixed(1);
const title = (names) => (names === "*" ? "Everything" : `\`${names}\``);

function checkBudget(names, size) {
  const budget = BUDGETS_IN_KIB[names];
  if (budget === undefined) return "";
  if (size <= budget * 1024) return String(budget);
  process.exitCode = 1;
  return `${budget}, EXCEEDED`;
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
    rows.push([title(names), ...sizes.map(kib), checkBudget(names, Math.max(...sizes))]);
    if (values.files && names in BUDGETS_IN_KIB) console.log(describeFiles(names, modules));
  }
  console.log(`### Minified and gzipped (KiB)\n\n${markdownTable(["Import", "esbuild", "Vite", "Budget"], rows)}\n`);
} finally {
  project.remove();
}
