import { createHash } from "node:crypto";
import { once } from "node:events";
import { parseArgs } from "node:util";
import { buildMultipart, getBackend } from "bodywire";
import { formatSize, progressLine } from "../progress.js";
import { fileOriginal, sampleOriginals } from "./originals.js";
import { createUploadServer } from "./server.js";

const USAGE = `npm start                          upload samples to a local server, and check what it parsed
npm start -- FILE...               the same with your files
npm start -- --serve [--port N]    keep the server up for curl or a browser`;

const progress = progressLine("Receiving");

/** Names come from the client, so they are quoted: a control character must not reach the terminal. */
const quoted = (text) => JSON.stringify(text).replace(/\p{Cc}/gu, "?");

const describePart = ({ name, filename, size, sha256 }) =>
  `${quoted(name)}${filename === null ? "" : ` ${quoted(filename)}`}  ${size} bytes  sha256 ${sha256}`;

function showProgress(bytesRead, { total, filename }) {
  progress.update(bytesRead, total, filename === null ? "" : quoted(filename));
}

async function listen(port, onUpload) {
  const server = createUploadServer({ onProgress: showProgress, onUpload });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return { server, url: `http://127.0.0.1:${server.address().port}/` };
}

async function serve(port) {
  const { url } = await listen(port, (parts) => {
    progress.clear();
    for (const part of parts) console.log(describePart(part));
  });
  console.log(`Listening on ${url} (backend: ${getBackend()}). Ctrl-C stops it.`);
  console.log(`Open it in a browser, or try: curl -F note=hello -F file=@README.md ${url}`);
}

async function sha256Of(original) {
  const hash = createHash("sha256");
  for await (const bytes of original.open()) hash.update(bytes);
  return hash.digest("hex");
}

/** Each file is opened only when its turn comes. */
async function* lazily(original) {
  yield* original.open();
}

async function upload(originals) {
  const { server, url } = await listen(0);
  try {
    const { body, contentType, contentLength } = buildMultipart(
      originals.map((part) => ({ ...part, body: lazily(part) })),
    );
    const headers = { "content-type": contentType, "content-length": String(contentLength) };
    const started = performance.now();
    // Unless redirects are ruled out, fetch keeps a copy of the whole body.
    const response = await fetch(url, {
      method: "POST",
      headers,
      body: body.stream(),
      duplex: "half",
      redirect: "error",
    });
    const { parts, message } = await response.json();
    const seconds = (performance.now() - started) / 1000;
    progress.clear();
    if (!response.ok) throw new Error(`the server answered ${response.status}: ${message}`);

    for (const [index, original] of originals.entries()) {
      const matches = parts[index].sha256 === (await sha256Of(original));
      console.log(`${describePart(parts[index])}  ${matches ? "matches the original" : "DIFFERS FROM THE ORIGINAL"}`);
      if (!matches) process.exitCode = 1;
    }
    console.log(`\nbackend: ${getBackend()}`);
    const rate = (contentLength / seconds / 1e6).toFixed(1);
    console.log(`throughput: ${rate} MB/s (${formatSize(contentLength)}; sending, parsing and hashing in one thread)`);
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

try {
  const options = { serve: { type: "boolean" }, port: { type: "string" }, help: { type: "boolean", short: "h" } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.help) console.log(USAGE);
  else if (values.serve) await serve(Number(values.port ?? process.env.PORT ?? 0));
  else await upload(positionals.length > 0 ? positionals.map(fileOriginal) : sampleOriginals());
} catch (error) {
  progress.clear();
  console.error(`bodywire: ${error.cause?.message ?? error.message}`);
  if (error.code?.startsWith("ERR_PARSE_ARGS")) console.error(`\n${USAGE}`);
  process.exitCode = 1;
}
