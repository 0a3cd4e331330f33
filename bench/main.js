// npm run bench -- [SUITE...] [--only REGEX] [--corpus DIR] [--rounds N] [--time MS] [--json FILE]

import { readdirSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { measure, warmAndCheck } from "./harness.js";
import { formatTable } from "./report.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: "string", default: "" },
    corpus: { type: "string" },
    rounds: { type: "string", default: "7" },
    time: { type: "string", default: "40" },
    json: { type: "string" },
  },
});
const options = { corpus: values.corpus, rounds: Number(values.rounds), roundTime: Number(values.time) };
const only = new RegExp(values.only, "i");

const known = readdirSync(new URL("suites", import.meta.url)).map((file) => file.replace(/\.js$/, ""));
const unknown = positionals.find((name) => !known.includes(name));
if (unknown) {
  console.error(`There is no suite "${unknown}". Choose from: ${known.join(", ")}.`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${cpus()[0].model}, ${cpus().length} cores.`);
console.log(`A ratio is to the row's fastest peer: the median of ${options.rounds} rounds, with their middle half.\n`);

const results = [];
for (const name of positionals.length > 0 ? positionals : known) {
  const suite = await import(`./suites/${name}.js`);
  const tables = (await suite.tables(options))
    .map((table) => ({ ...table, rows: table.rows.filter((row) => only.test(`${table.title}: ${row.name}`)) }))
    .filter((table) => table.rows.length > 0);
  for (const row of tables.flatMap((table) => table.rows)) await warmAndCheck(row, options);
  for (const { title, unit, rows, summarize } of tables) {
    const result = { suite: name, title, unit, rows: [] };
    for (const row of rows) result.rows.push(await measure(row, options));
    console.log(formatTable(result));
    if (summarize) console.log(`${summarize(result.rows)}\n`);
    results.push(result);
  }
}
if (values.json) writeFileSync(values.json, JSON.stringify(results));
