// One contender as a server process. It sends its port to the parent, and its usage whenever it is asked.

import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { contenders } from "./contenders.js";

const { name, ...options } = JSON.parse(process.argv[2]);
const server = createServer(await contenders[name](options));
server.keepAliveTimeout = 0;
server.listen({ port: 0, host: "127.0.0.1", backlog: 1024 }, () => process.send(server.address().port));

/** On Linux, maxRSS starts from the parent's size. */
function peakKiB() {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "latin1"))[1]);
}

process.on("message", () => {
  // CPU time counts every thread: the garbage collector's, and the pool's that writes files.
  const { user, system } = process.cpuUsage();
  process.send({ cpuMs: (user + system) / 1000, rssKiB: process.memoryUsage.rss() / 1024, peakKiB: peakKiB() });
});
process.on("disconnect", () => process.exit());
