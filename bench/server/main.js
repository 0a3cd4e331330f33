// npm run bench:server -- [LOAD...] [--rounds N] [--json FILE]
//
// Each contender is a server process of its own, loaded from this one. One process can cost half as much again as
// the next, so every round starts fresh ones, and within a round they take short turns. Most of that spread is
// glibc handing freed chunks back to the kernel and faulting them in again; MALLOC_TRIM_THRESHOLD_=268435456 in the
// environment ends it, for every contender alike.

import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { median } from "../harness.js";
import { figure, markdownTable } from "../report.js";
import { FLOOR } from "./contenders.js";
import { loads, sendLoad } from "./loads.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "5" }, json: { type: "string" } },
});
const unknown = positionals.find((name) => !Object.hasOwn(loads, name));
if (unknown) {
  console.error(`There is no load "${unknown}". Choose from: ${Object.keys(loads).join(", ")}.`);
  process.exit(2);
}

const directory = mkdtempSync(join(tmpdir(), "bodywire-bench-"));
process.on("exit", () => rmSync(directory, { recursive: true, force: true }));

async function startServer(name, { slow, toDisk }) {
  const options = { name, slow, directory: toDisk ? directory : undefined };
  const child = fork(new URL("server.js", import.meta.url), [JSON.stringify(options)]);
  child.on("exit", (code) => {
    if (code !== 0) throw new Error(`the server for ${name} failed`);
  });
  const [port] = await once(child, "message");
  return {
    async send({ bytes, bodySize, contentSize }, how) {
      await sendLoad(port, bytes, name.endsWith(FLOOR) ? bodySize : contentSize, how);
      for (const file of readdirSync(directory)) rmSync(join(directory, file));
    },
    async usage() {
      child.send("usage");
      return (await once(child, "message"))[0];
    },
    stop: () => child.disconnect(),
  };
}

/** Gives each contender's figure and peak memory. */
async function runRound(load, request, round) {
  const servers = await Promise.all(load.contenders.map((name) => startServer(name, load)));
  async function takeTurns(count) {
    for (let turn = 0; turn < count * servers.length; turn++)
      await servers[(round + turn) % servers.length].send(request, load);
  }
  const primer = load.makePrimer?.();
  if (primer) for (const server of servers) await server.send(primer, { requests: 1, connections: 1 });
  await takeTurns(load.warmTurns);
  const before = await Promise.all(servers.map((server) => server.usage()));
  await takeTurns(load.turns);
  const after = await Promise.all(servers.map((server) => server.usage()));
  for (const server of servers) server.stop();
  const requests = load.requests * load.turns;
  return after.map(({ cpuMs, peakKiB }, index) => ({
    peakMiB: peakKiB / 1024,
    value: load.measure({
      requests,
      bytes: requests * request.bodySize,
      cpuMs: cpuMs - before[index].cpuMs,
      growthKiB: peakKiB - before[index].rssKiB,
    }),
  }));
}

function judge([ours, others, limit], rows) {
  const row = (name) => rows.find((candidate) => candidate.name === name);
  const verdict = (isMet) => (isMet ? "met" : "MISSED");
  const { value, samples } = row(ours);
  if (typeof others === "number")
    return `${ours}: ${figure(value)}, target under ${others}: ${verdict(value < others)}`;
  const [best] = others.map(row).sort((a, b) => a.value - b.value);
  const ratios = samples.map((sample, round) => sample / best.samples[round]);
  const ratio = median(ratios);
  const range = `${figure(Math.min(...ratios))}–${figure(Math.max(...ratios))}`;
  return `${ours}: ${figure(ratio)}x (${range}) of ${best.name}, target under ${limit}x: ${verdict(ratio < limit)}`;
}

console.log(`Node ${process.version}, ${cpus()[0].model}, ${cpus().length} cores. Medians over fresh processes.\n`);
const results = [];
for (const key of positionals.length > 0 ? positionals : Object.keys(loads)) {
  const load = loads[key];
  const request = load.makeRequest();
  const rounds = [];
  for (let round = 0; round < (load.rounds ?? Number(values.rounds)); round++)
    rounds.push(await runRound(load, request, round));
  const rows = load.contenders.map((name, index) => {
    const samples = rounds.map((round) => round[index].value);
    return { name, samples, value: median(samples), peakMiB: median(rounds.map((round) => round[index].peakMiB)) };
  });
  const targets = load.targets.map((target) => judge(target, rows));
  const cells = rows.map(({ name, samples, value, peakMiB }) => [
    name,
    figure(value),
    `${figure(Math.min(...samples))}–${figure(Math.max(...samples))}`,
    figure(peakMiB),
  ]);
  console.log(`### ${load.title}\n\n${markdownTable(["Server", load.unit, "Range", "Peak MiB"], cells)}\n`);
  console.log(`${targets.map((target) => `- ${target}`).join("\n")}\n`);
  results.push({ load: key, title: load.title, unit: load.unit, rows, targets });
}
if (values.json) writeFileSync(values.json, JSON.stringify(results));
