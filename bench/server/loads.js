// What the servers are sent, and how. A load's `requests` are spread over its `connections`.

import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { encodeForm, SENDERS } from "../multipart/workloads.js";
import { EXPRESS_FLOOR, FLOOR } from "./contenders.js";

const KIB = 1024;
const MIB = 1024 * KIB;
const PARSERS = [FLOOR, "bodywire", "bodywire/busboy", "busboy", "@fastify/busboy"];

function formRequest(entries, sender) {
  const { body, contentType } = encodeForm(entries, undefined, SENDERS[sender]);
  const head = `POST / HTTP/1.1\r\nHost: localhost\r\nContent-Type: ${contentType}\r\nContent-Length: ${body.length}\r\n\r\n`;
  const contentSize = entries.reduce((sum, [, content]) => sum + content.length, 0);
  return { bytes: Buffer.concat([Buffer.from(head), body]), bodySize: body.length, contentSize };
}

const fields = (count) =>
  Array.from({ length: count }, (_, i) => [`field${i}`, randomBytes(4 + (i % 25)).toString("hex")]);

/** It starts as a JPEG does, for the servers that check. */
function photo(size) {
  const bytes = randomBytes(size);
  bytes.write("ffd8ffe000104a464946", "hex");
  return bytes;
}

const fileRequest = (size) => formRequest([["file", photo(size)]]);
const photoRequest = () => formRequest([...fields(3), ["file", photo(200_000)]]);

const cpuPerRequest = {
  unit: "µs of CPU per request",
  measure: ({ cpuMs, requests }) => (1000 * cpuMs) / requests,
  // busboy reads fields much faster once it has seen a large file.
  makePrimer: () => fileRequest(MIB),
  connections: 8,
};

const fieldsFrom = (sender) => ({
  title: `Forms of 200 fields from ${sender}`,
  ...cpuPerRequest,
  contenders: ["bodywire/busboy", "busboy", "bodywire/express", "multer", "bodywire/fastify", "@fastify/multipart"],
  makeRequest: () => formRequest(fields(200), sender),
  requests: 200,
  warmTurns: 3,
  turns: 2,
  targets: [
    ["bodywire/busboy", ["busboy"], 1],
    ["bodywire/express", ["multer"], 1],
    ["bodywire/fastify", ["@fastify/multipart"], 1],
  ],
});

const cpuPerGiB = {
  unit: "ms of CPU per GiB",
  measure: ({ cpuMs, bytes }) => cpuMs / (bytes / 1024 / MIB),
};

// A target is [ours, the others, the ratio to the best of them that it must stay under], or [ours, its own bound].
export const loads = {
  binary: {
    title: "Large binary uploads, discarded",
    ...cpuPerGiB,
    contenders: PARSERS,
    makeRequest: () => fileRequest(64 * MIB),
    requests: 4,
    connections: 2,
    warmTurns: 3,
    turns: 4,
    targets: [
      ["bodywire", [FLOOR], 1.3],
      ["bodywire", ["busboy", "@fastify/busboy"], 1],
      ["bodywire/busboy", ["busboy"], 1],
    ],
  },
  fields: {
    title: "Forms of 50 fields",
    ...cpuPerRequest,
    contenders: PARSERS,
    makeRequest: () => formRequest(fields(50)),
    requests: 800,
    warmTurns: 3,
    turns: 3,
    targets: [
      ["bodywire", ["busboy", "@fastify/busboy"], 1],
      ["bodywire/busboy", ["busboy"], 1],
    ],
  },
  dotnet: fieldsFrom(".NET"),
  okhttp: fieldsFrom("OkHttp"),
  dart: fieldsFrom("Dart"),
  photo: {
    title: "A 200 KB photo and three fields under Express, kept in memory",
    ...cpuPerRequest,
    contenders: [EXPRESS_FLOOR, "bodywire/express", "bodywire/express with rules", "multer"],
    makeRequest: photoRequest,
    requests: 400,
    // V8 goes on compiling, on other threads, for the first several thousand requests.
    warmTurns: 12,
    turns: 6,
    targets: [
      ["bodywire/express", ["multer"], 0.8],
      ["bodywire/express with rules", ["bodywire/express"], 1.05],
    ],
  },
  "photo-disk": {
    title: "A 200 KB photo and three fields under Express, saved to disk",
    ...cpuPerRequest,
    contenders: ["bodywire/express", "multer"],
    toDisk: true,
    makeRequest: photoRequest,
    requests: 400,
    warmTurns: 10,
    turns: 4,
    targets: [["bodywire/express", ["multer"], 0.7]],
  },
  disk: {
    title: "Large binary uploads, saved to disk",
    ...cpuPerGiB,
    contenders: ["saveUploads", "bodywire/express", "multer", "formidable"],
    toDisk: true,
    makeRequest: () => fileRequest(64 * MIB),
    requests: 2,
    connections: 2,
    warmTurns: 2,
    turns: 3,
    targets: [
      ["saveUploads", ["multer", "formidable"], 1],
      ["bodywire/express", ["multer"], 1],
    ],
  },
  slow: {
    title: "500 slow uploads at once, with a slower consumer",
    unit: "KiB of growth for each",
    measure: ({ growthKiB, requests }) => growthKiB / requests,
    contenders: PARSERS,
    // Twice the target, so that a server which gathered its uploads would miss it.
    makeRequest: () => fileRequest(MIB),
    requests: 500,
    connections: 500,
    pace: { size: 64 * KIB, pauseMs: 50 },
    slow: true,
    warmTurns: 0,
    turns: 1,
    rounds: 1,
    targets: [
      ["bodywire", 512],
      ["bodywire/busboy", 512],
    ],
  },
};

async function sendSlowly(socket, bytes, { size, pauseMs }) {
  for (let at = 0; at < bytes.length; at += size) {
    socket.write(bytes.subarray(at, at + size));
    await sleep(pauseMs);
  }
}

/** Throws unless every answer gives `expectedSize`. */
export async function sendLoad(port, bytes, expectedSize, { requests, connections, pace }) {
  async function client() {
    const socket = connect(port, "127.0.0.1").setEncoding("latin1");
    try {
      for (let sent = 0; sent < requests / connections; sent++) {
        const sending = pace ? sendSlowly(socket, bytes, pace) : socket.write(bytes);
        const [[answer]] = await Promise.all([once(socket, "data"), sending]);
        if (!answer.endsWith(`\r\n\r\n${expectedSize}`))
          throw new Error(`expected ${expectedSize}, but got:\n${answer}`);
      }
    } finally {
      socket.destroy();
    }
  }
  await Promise.all(Array.from({ length: connections }, client));
}
