// npm run bench:start -- [--rounds N]: the time from loading a library to its first part, each in a fresh process.

import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { median } from "../harness.js";
import { figure, markdownTable } from "../report.js";

const FORMATS = { require: "require.cjs", import: "import.js" };
/** Ours, its peer, and the most that ours may take of the peer's time. */
const ROWS = [
  ["parseMultipart", "busboy", 2],
  ["bodywire/busboy", "busboy", 2],
  ["bodywire/express", "multer", 1],
  ["bodywire/express, loading alone", "multer, loading alone", 1],
];

const { values } = parseArgs({ options: { rounds: { type: "string", default: "21" } } });

function measure(script) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  const times = new Map(
    ROWS.flatMap(([ours, peer]) => [
      [ours, []],
      [peer, []],
    ]),
  );
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const [name, taken] of times) taken.push(Number(execFileSync(process.execPath, [path, name])));
  }
  return (name) => median(times.get(name));
}

const rows = Object.entries(FORMATS).flatMap(([format, script]) => {
  const timeOf = measure(script);
  return ROWS.map(([ours, peer, most]) => {
    const ratio = timeOf(ours) / timeOf(peer);
    const target = `${most}x ${ratio <= most ? "met" : "MISSED"}`;
    return [ours, format, figure(timeOf(ours)), peer.split(",")[0], figure(timeOf(peer)), `${figure(ratio)}x`, target];
  });
});
console.log(`Node ${process.versions.node}; medians of ${values.rounds} processes. A lower ratio is better.\n`);
console.log("### From loading to the first part (ms)\n");
console.log(markdownTable(["Entry", "By", "Time", "Peer", "Its time", "Ratio", "Target"], rows));
