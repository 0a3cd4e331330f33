// Joins the results of several runs of one suite into ranges.

import { median } from "./harness.js";
import { figure, markdownTable } from "./report.js";

export function rangeOf(values) {
  return { low: Math.min(...values), middle: median(values), high: Math.max(...values) };
}

function mergeRow(runs) {
  const [{ name, size, milliseconds: first, wasm }] = runs;
  const milliseconds = Object.fromEntries(
    Object.keys(first).map((key) => [key, median(runs.map((run) => run.milliseconds[key]))]),
  );
  if (!wasm) return { name, size, milliseconds };
  const [peer] = runs.map((run) => run.wasm.peer).sort((a, b) => milliseconds[a] - milliseconds[b]);
  const ratios = (backend) => rangeOf(runs.map((run) => run[backend].ratio));
  return { name, size, milliseconds, peer, wasm: ratios("wasm"), js: ratios("js") };
}

/** Each run is the list of tables that `main.js --json` writes. */
export function mergeRuns(runs) {
  return runs[0].map((table, t) => ({
    ...table,
    rows: table.rows.map((_, r) => mergeRow(runs.map((run) => run[t].rows[r]))),
  }));
}

export function describeRange({ low, high }) {
  const [from, to] = [low, high].map((ratio) => (ratio >= 10 ? ratio.toFixed(0) : ratio.toPrecision(2)));
  return from === to ? `${from}x` : `${from}–${to}x`;
}

export function formatRanges({ title, unit, rows }) {
  const names = [...new Set(rows.flatMap((row) => Object.keys(row.milliseconds)))];
  const cell = ({ milliseconds, size }, name) =>
    name in milliseconds ? figure(unit === "µs" ? milliseconds[name] * 1000 : size / milliseconds[name] / 1000) : "";
  const lines = rows.map((row) => [
    row.name,
    ...[row.wasm, row.js].map((range) => (range ? describeRange(range) : "")),
    ...names.map((name) => cell(row, name)),
  ]);
  return `### ${title} (${unit})\n\n${markdownTable(["Workload", "Ratio", "JS ratio", ...names], lines)}\n`;
}
