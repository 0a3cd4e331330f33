// Holds the fast path for HTTP heads to the general parser.

import { deepStrictEqual } from "node:assert";
import { ByteReader, readRequest, readResponse } from "bodywire";
import { HeadParser } from "../../../build/lib/http/head.js";
import { parseUsualHead } from "../../../build/lib/http/usual-head.js";
import { setBackend } from "../../../build/lib/kernels/backend.js";

const NAMES = ["Host", "accept", "X_Trace-Id", "Connection", "Content-Type", "Cookie", "X-Name-Longer-Than-A-Vector"];
const TOKENS = ["\r\n", "\r\n\r\n", "\r\n ", ": ", "HTTP/1.1", ..."\r\n\0\x1f\x7f\x80\xff\t :/09@AZ[`az{~._-"];

const textOf = (random, most, alphabet) => random.repeat(most, () => alphabet[random.below(alphabet.length)]);

function field(random) {
  const name = random.oneIn(4) ? `x${textOf(random, 40, "azAZ09-_")}` : random.pick(...NAMES);
  const value = textOf(random, random.oneIn(200) ? 20_000 : 70, 'abc=;,:/"!~\x80\xff');
  return `${name}:${random.pick(" ", " ", " ", "", "   ")}${value}${random.oneIn(8) ? " b" : ""}\r\n`;
}

export function generate(random) {
  const isRequest = random.oneIn(2);
  const version = random.pick("HTTP/1.1", "HTTP/1.1", "HTTP/1.0");
  const start = isRequest
    ? `${random.pick("GET", "POST", "M-SEARCH")} /${textOf(random, 60, "a/?=%!~\xe9")} ${version}`
    : `${version} ${100 + random.below(900)} ${random.pick("OK", "", "Not  Found ", "Tr\xe8s bien")}`;
  const fields = random.oneIn(100) ? "a:\r\n".repeat(254 + random.below(5)) : random.repeat(12, () => field(random));
  const head = `${start}\r\n${fields}\r\n`;
  const options = { isRequest, lenient: random.oneIn(4) };
  if (random.oneIn(5)) options.maxHeaderSize = head.length - 2 + random.below(5);
  return { input: random.mutate(head, TOKENS) + random.pick("", "", "\r\n", "rest", head), options };
}

export async function run(pieces, options, seen) {
  const connection = new ByteReader(pieces);
  const message = await (options.isRequest ? readRequest : readResponse)(connection, options);
  const { version, method, target, status, statusText, rawHeaders, keepAlive } = message ?? {};
  seen.push([version, method, target, status, statusText, rawHeaders, keepAlive], await connection.skip());
}

/** Returns whether the fast path took the head. */
export function judge({ input, options: { isRequest, lenient, maxHeaderSize = 65536 } }) {
  const bytes = new Uint8Array(Buffer.from(input, "latin1"));
  const [fast, twin] = ["wasm", "js"].map((backend) => {
    setBackend(backend);
    return parseUsualHead(bytes, isRequest, maxHeaderSize);
  });
  setBackend("auto");
  deepStrictEqual(twin, fast);
  if (!fast) return false;
  const leniency = isRequest ? "line-ends" : "browser";
  const parser = new HeadParser(isRequest, maxHeaderSize, lenient ? leniency : "none");
  const size = parser.write(bytes, 0);
  const { done, version, method, target, status, statusText, fields } = parser;
  deepStrictEqual(
    { ...fast, done: true },
    { isRequest, version, method, target, status, statusText, fields, size, done },
  );
  return true;
}
