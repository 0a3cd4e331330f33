// npm run soak -- [--seconds N] [--clients N]
//
// Mixes good, slow, malformed, costly and vanishing clients against a server process on loopback. The run has ten stages.
// After each the clients pause, and the server must be back where it was: no file, descriptor, timer or memory kept.

import { ok } from "node:assert";
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { agent, clients, MAX_FILE_SIZE, ONLY_FOR, pick } from "./clients.js";

const STAGES = 10;
/** Code is still being compiled during the first stages, so memory is compared with its level after these. */
const WARM_STAGES = 3;
const MAX_LIVE_GROWTH_MIB = 6;
const MAX_RSS_MIB = 384;
const MAX_REQUESTS = 10_000_000;
const SETTLE_TRIES = 100;

const { values } = parseArgs({
  options: { seconds: { type: "string", default: "60" }, clients: { type: "string", default: "24" } },
});
const [seconds, clientCount] = [Number(values.seconds), Number(values.clients)];
if (!(seconds > 0 && seconds < Infinity && Number.isInteger(clientCount) && clientCount > 0)) {
  console.error("--seconds and --clients take positive numbers.");
  process.exit(2);
}

const directory = mkdtempSync(join(tmpdir(), "bodywire-soak-"));
process.on("exit", () => rmSync(directory, { recursive: true, force: true }));
const server = fork(new URL("server.js", import.meta.url), [JSON.stringify({ directory, fileSize: MAX_FILE_SIZE })], {
  execArgv: ["--expose-gc"],
});
server.on("exit", (code, signal) => ok(code === 0, `the server ended with ${signal ?? code}`));
const [portOf] = await once(server, "message");
const entryPoints = Object.keys(portOf).filter((name) => name !== "bomb");

async function usage() {
  server.send("usage");
  return (await once(server, "message"))[0];
}

const common = [...Object.keys(clients).filter((kind) => kind !== "bomb"), "good", "good", "vanishing"];
// A bomb costs the server as much as fifty other requests.
const kinds = [...Array(10).fill(common).flat(), "bomb"];
const counts = Object.fromEntries(kinds.map((kind) => [kind, 0]));
let requests = 0;

async function keepSending(until) {
  while (performance.now() < until && requests < MAX_REQUESTS) {
    const kind = pick(kinds);
    const entryPoint = pick(ONLY_FOR[kind] ?? entryPoints);
    await clients[kind](portOf[entryPoint], entryPoint).catch((cause) => {
      throw new Error(`the client "${kind}" failed against ${entryPoint}`, { cause });
    });
    counts[kind]++;
    requests++;
  }
}

const idle = await usage();
const isAtRest = (now) =>
  now.files === 0 &&
  now.unsettled === 0 &&
  now.descriptors <= idle.descriptors &&
  now.resources.length <= idle.resources.length;
let warm;
for (let stage = 1; stage <= STAGES; stage++) {
  const until = performance.now() + (seconds * 1000) / STAGES;
  await Promise.all(Array.from({ length: clientCount }, () => keepSending(until)));
  agent.destroy();
  let now = await usage();
  for (let tries = 0; tries < SETTLE_TRIES && !isAtRest(now); tries++) now = await usage();
  console.log(
    `stage ${stage}: ${requests} requests, ${now.liveMiB.toFixed(1)} MiB live, ${now.rssMiB.toFixed(0)} MiB resident, ` +
      `${now.descriptors} descriptors, ${now.files} files`,
  );
  ok(isAtRest(now), `the server began with ${JSON.stringify(idle)} and now has ${JSON.stringify(now)}`);
  ok(now.rssMiB < MAX_RSS_MIB, `the server has more than ${MAX_RSS_MIB} MiB resident`);
  if (stage <= WARM_STAGES) warm = now;
  ok(now.liveMiB < warm.liveMiB + MAX_LIVE_GROWTH_MIB, `live memory grew by more than ${MAX_LIVE_GROWTH_MIB} MiB`);
}
server.disconnect();
console.log(`Every answer was right, and memory and descriptors stayed flat. Clients: ${JSON.stringify(counts)}`);
