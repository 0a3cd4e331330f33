// node bench/chart.js SERVERS CODECS > docs/images/chart.svg
//
// Draws the headline ratios from the --json files of `bench:server` and `bench:publish`. The scale is logarithmic, so a
// loss is as visible as a gain.

import { readFileSync } from "node:fs";
import { describeRange, rangeOf } from "./ranges.js";

/** A load, our server, the servers it is compared with, and its label in the chart. */
const SERVERS = [
  ["fields", "bodywire", ["busboy", "@fastify/busboy"], "Form of 50 fields"],
  ["okhttp", "bodywire/express", ["multer"], "200 fields, under Express"],
  ["photo", "bodywire/express", ["multer"], "Photo, to memory"],
  ["photo-disk", "bodywire/express", ["multer"], "Photo, to disk"],
  ["disk", "saveUploads", ["multer", "formidable"], "Large file, to disk"],
  ["binary", "bodywire", ["busboy", "@fastify/busboy"], "Large file, discarded"],
];

/** A table's title, a row's name, and its label in the chart. */
const CODECS = [
  ["Multipart fields", "500 fields", "500 fields from a browser"],
  ["Multipart fields", "200 fields from .NET", "200 fields from .NET"],
  ["Multipart fields", "A 200 KB photo and three fields", "Photo and three fields"],
  ["Multipart files", "CSV with CRLF", "8 MiB of CSV"],
  ["Multipart files", "Random bytes", "8 MiB of binary"],
  ["Multipart files", "Text with no CR", "8 MiB of text with no CR"],
  ["Multipart files", "Random, 1,460-byte reads", "Binary in 1,460-byte reads"],
  ["Urlencoded forms", "500 fields with escapes", "500 urlencoded fields"],
  ["Urlencoded forms", "5 fields", "5 urlencoded fields"],
  ["inflate, 64 KiB chunks", "JSON", "Gunzip JSON, streamed"],
  ["Lines", "lines().batches()", "Short lines"],
];

const WIDTH = 830;
const ROW_HEIGHT = 26;
const HEADING_HEIGHT = 40;
const LABELS_END = 200;
const TICKS = [0.5, 1, 2, 4, 8, 16];
const xOf = (ratio) => Math.round(320 + 76 * Math.log2(ratio));

const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2937 } .title { font-size: 15px; font-weight: 600 }
  .note { fill: #5b6472 } .page { fill: #fff } line { stroke: #e2e5ea } .even { stroke: #5b6472 }
  .gain { fill: #4fb8b8 } .loss { fill: #e8955a } .range { stroke: #1f2937; stroke-width: 1.5 }
  @media (prefers-color-scheme: dark) {
    text { fill: #e5e9f0 } .note { fill: #9aa4b2 } .page { fill: #0d1117 } line { stroke: #262d38 } .even { stroke: #9aa4b2 }
    .gain { fill: #0f8a8a } .loss { fill: #b85c1e } .range { stroke: #e5e9f0 }
  }`;

function find(list, key, value) {
  const found = list.find((item) => item[key] === value);
  if (!found) throw new Error(`"${value}" was not measured.`);
  return found;
}

/** The peer's CPU time over ours, so that more is better here too. */
function serverBars(loads) {
  return SERVERS.map(([load, name, peerNames, label]) => {
    const { rows } = find(loads, "load", load);
    const [peer] = peerNames.map((peerName) => find(rows, "name", peerName)).sort((a, b) => a.value - b.value);
    const ratios = find(rows, "name", name).samples.map((ours, round) => peer.samples[round] / ours);
    return { label, peer: peer.name, range: rangeOf(ratios) };
  });
}

function codecBars(tables) {
  return CODECS.map(([title, name, label]) => {
    const { peer, wasm } = find(find(tables, "title", title).rows, "name", name);
    return { label, peer, range: wasm };
  });
}

function drawBar({ label, peer, range }, y) {
  const [left, right] = [xOf(1), xOf(range.middle)].sort((a, b) => a - b);
  const labelStart = Math.max(right, xOf(range.high)) + 8;
  return `<text x="${LABELS_END}" y="${y + 14}" text-anchor="end">${label}</text>
<rect class="${range.middle < 1 ? "loss" : "gain"}" x="${left}" y="${y}" width="${Math.max(right - left, 1)}" height="18" rx="2"/>
<line class="range" x1="${xOf(range.low)}" x2="${xOf(range.high)}" y1="${y + 9}" y2="${y + 9}"/>
<text x="${labelStart}" y="${y + 14}">${describeRange(range)} <tspan class="note">${peer}</tspan></text>`;
}

const heightOf = (bars) => HEADING_HEIGHT + bars.length * ROW_HEIGHT;

function drawGroup(heading, bars, y) {
  const top = y + HEADING_HEIGHT;
  const gridLine = (ratio) =>
    `<line${ratio === 1 ? ' class="even"' : ""} x1="${xOf(ratio)}" x2="${xOf(ratio)}" y1="${top - 6}" y2="${y + heightOf(bars)}"/>`;
  return [
    `<text class="title" x="16" y="${y + 24}">${heading}</text>`,
    ...TICKS.map(gridLine),
    ...bars.map((bar, index) => drawBar(bar, top + index * ROW_HEIGHT)),
  ].join("\n");
}

function drawChart(servers, codecs) {
  const bottom = heightOf(servers) + heightOf(codecs);
  const height = bottom + 52;
  const tick = (ratio) =>
    `<text class="note" x="${xOf(ratio)}" y="${bottom + 16}" text-anchor="middle">${ratio}x</text>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
<title>The speed of bodywire, as a ratio to the fastest peer on each workload</title>
<style>${STYLE}
</style>
<rect class="page" width="100%" height="100%"/>
${drawGroup("A whole server: requests for the same CPU time", servers, 0)}
${drawGroup("The parser alone: speed", codecs, heightOf(servers))}
${TICKS.map(tick).join("\n")}
<text class="note" x="16" y="${bottom + 40}">Ratios to the fastest peer; further right is better. A bar is the median of several runs, and its line their range.</text>
</svg>`;
}

const files = process.argv.slice(2);
if (files.length !== 2) {
  console.error("Give the --json file of `npm run bench:server`, then that of `npm run bench:publish`.");
  process.exit(2);
}
const [loads, tables] = files.map((file) => JSON.parse(readFileSync(file, "utf8")));
console.log(drawChart(serverBars(loads), codecBars(tables)));
