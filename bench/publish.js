// npm run bench:publish -- [SUITE...] [--runs N] [--json FILE] [other options of `npm run bench`]
//
// Makes the tables of docs/benchmarks.md. A ratio moves more between processes than within one, so each suite is run
// in several fresh processes, and a table gives the range of their results.

import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { formatRanges, mergeRuns } from "./ranges.js";

const PASSED_ON = ["only", "corpus", "rounds", "time"];
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: Object.fromEntries(["runs", "json", ...PASSED_ON].map((name) => [name, { type: "string" }])),
});
const known = readdirSync(new URL("suites", import.meta.url)).map((file) => file.replace(/\.js$/, ""));
const passedOn = PASSED_ON.flatMap((name) => (values[name] === undefined ? [] : [`--${name}`, values[name]]));
const scratch = mkdtempSync(join(tmpdir(), "bodywire-bench-"));

function runOnce(suite) {
  const file = join(scratch, "run.json");
  const main = fileURLToPath(new URL("main.js", import.meta.url));
  execFileSync(process.execPath, [main, suite, ...passedOn, "--json", file], { stdio: ["ignore", "ignore", 2] });
  return JSON.parse(readFileSync(file, "utf8"));
}

const tables = [];
try {
  for (const suite of positionals.length > 0 ? positionals : known) {
    for (const table of mergeRuns(Array.from({ length: Number(values.runs ?? 3) }, () => runOnce(suite)))) {
      console.log(formatRanges(table));
      tables.push(table);
    }
  }
} finally {
  rmSync(scratch, { recursive: true });
}
if (values.json) writeFileSync(values.json, JSON.stringify(tables));
