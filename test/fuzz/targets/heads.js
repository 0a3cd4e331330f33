// Holds the fast path for HTTP heads to the general parser.

import { deepStrictEqual } from "node:assert";
import { ByteReader, readRequest, readResponse } from "bodywire";
import { HeadParser } from "../../../build/lib/http/head.js";
import { parseUsualHead } from "../../../build/lib/http/usual-head.js";
import { setBackend } from "../../../build/lib/kernels/backend.js";

const KNOWN_NAMES = ["Host", "connection", "Content-Type", "CONTENT-LENGTH", "Content-Encoding", "transfer-Encoding"];
const OTHER_NAMES = [
  "Hosts",
  "Content_Type",
  "Content-Language",
  "Transfer-Encodinh",
  "X-Name-Longer-Than-Two-Whole-Vectors",
];
const TOKENS = ["\r\n", "\r\n\r\n", "\r\n ", ": ", "HTTP/1.1", ..."\r\n\0\x1f\x7f\x80\xff\t :/09@AZ[`az{~._-"];

const textOf = (random, most, alphabet) => random.repeat(most, () => alphabet[random.below(alphabet.length)]);

function field(random) {
  const names = random.oneIn(4) ? KNOWN_NAMES : [...OTHER_NAMES, `x${textOf(random, 40, "azAZ09-_")}`];
  const name = random.pick(...names);
  const value = textOf(random, random.oneIn(200) ? 20_000 : 70, 'abc=;,:/"!~\x80\xff');
  return `${name}:${random.pick(" ", " ", " ", "", "   ")}${value}${random.oneIn(8) ? " b" : ""}\r\n`;
}

export function generate(random) {
  const isRequest = random.oneIn(2);
  const version = random.pick("HTTP/1.1", "HTTP/1.1", "HTTP/1.0");
  const start = isRequest
    ? `${random.pick("GET", "POST", "M-SEARCH")} /${textOf(random, 60, "a/?=%!~")} ${version}`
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
  deepStrictEqual([parser.write(bytes, 0), parser.done], [fast.size, true]);
  deepStrictEqual(fast, parser.result());
  return true;
}
