import { deepStrictEqual } from "node:assert";
import { gzipSync } from "node:zlib";
import { ByteReader, encodeRequest, encodeResponse, readRequest, readResponse } from "bodywire";
import { readInto } from "../engine.js";
import { readWithLlhttp } from "../llhttp.js";
import { chunkedBody, TOKENS } from "./chunked.js";

const FRAMING_LINES = [
  "Content-Length: 3",
  "Content-Length: 3, 3",
  "Transfer-Encoding: chunked",
  "Transfer-Encoding: gzip",
];
const OTHER_LINES = [
  "Accept: */*",
  "Connection: close",
  "Set-Cookie: a=1",
  "X-Fold: a\r\n b",
  "Content-Encoding: identity",
  "X-E:",
  "Content-MD5: abc",
];
/** Only a lenient response may have these. */
const SLOPPY_LINES = ["X-Id : 7", "Content-Length : 3", "no header", "Two Words: a", "Transfer-Encoding: chunked"];

function message(random, isRequest, isSloppy) {
  const other = isSloppy && !isRequest ? random.pick("ICY", "HTTP/2") : "HTTP/1.0";
  const version = random.oneIn(12) ? other : "HTTP/1.1";
  const method = random.oneIn(20) ? "CONNECT" : random.pick("GET", "POST", "PUT");
  const start = isRequest
    ? `${method} /a?${random.pick("b", "b", "\xc3\xa9")} ${version}\r\nHost: a.test`
    : `${version} ${random.pick("200 OK", "200 OK", "200 ", "404 Not Found", "100 Continue", "204 None", "205 Reset", "304 Same")}`;
  const lines = [start, ...OTHER_LINES.filter(() => random.oneIn(8)), ...FRAMING_LINES.filter(() => random.oneIn(40))];
  if (isSloppy) lines.push(...SLOPPY_LINES.filter(() => random.oneIn(6)));
  let body = "";
  if (/ (100|204|304) /.test(start) || random.oneIn(6)) lines.push("X-Body: none");
  else if (random.oneIn(2)) {
    lines.push("Transfer-Encoding: chunked");
    body = chunkedBody(random);
  } else {
    body = random.noise(random.size(300));
    if (random.oneIn(3)) {
      lines.push("Content-Encoding: gzip");
      body = gzipSync(body).toString("latin1") + (isSloppy ? random.pick("", "\n", "\r\n") : "");
    }
    lines.push(`Content-Length: ${body.length}`);
  }
  return `${lines.join("\r\n")}\r\n\r\n${body}`;
}

export function generate(random) {
  const isRequest = random.oneIn(2);
  const options = { isRequest, decode: random.oneIn(2), lenient: random.oneIn(4), skips: random.oneIn(6) };
  if (random.oneIn(10)) options[random.pick("maxHeaderSize", "maxDecodedSize")] = random.size(300);
  const next = () => message(random, isRequest, random.oneIn(options.lenient ? 2 : 20));
  const input = next() + random.repeat(2, next);
  return { input: random.mutate(input, [...TOKENS, ",", ...FRAMING_LINES.map((line) => `\r\n${line}`)]), options };
}

async function* messagesOf(source, options) {
  const connection = new ByteReader(source);
  const read = options.isRequest ? readRequest : readResponse;
  for (let next = await read(connection, options); next; next = await read(connection, options)) yield next;
}

export async function run(pieces, options, seen) {
  for await (const { method, status, target, rawHeaders, headers, keepAlive, body } of messagesOf(pieces, options)) {
    seen.push([method ?? status, target, rawHeaders, [...headers], keepAlive]);
    await readInto(seen, options.skips ? [] : body);
  }
}

const startsAndBodies = (seen) =>
  seen.flatMap((head, i) => (i % 2 === 0 ? [{ start: head[0], body: seen[i + 1] }] : []));

/** What a proxy would send on. */
async function forwarded(input, options) {
  const written = [];
  for await (const message of messagesOf(Buffer.from(input, "latin1"), options)) {
    await readInto(written, options.isRequest ? encodeRequest(message) : encodeResponse(message));
  }
  return Buffer.from(written.join(""), "latin1");
}

/** `lenient` changes nothing that is read without it, and gives a request nothing but bare line feeds. */
async function checkLeniency(input, options, seen, error) {
  const strictlySeen = [];
  const refusal = await run([Buffer.from(input, "latin1")], { ...options, lenient: false }, strictlySeen).catch(
    (thrown) => thrown,
  );
  if (refusal && (!options.isRequest || /lenient/.test(refusal.message))) return;
  deepStrictEqual([startsAndBodies(seen), error?.code], [startsAndBodies(strictlySeen), refusal?.code]);
}

export async function judge({ input, options }, { seen, error }) {
  if (options.skips) return;
  const ours = startsAndBodies(error ? seen.slice(0, -2) : seen);
  // In a response, llhttp takes an empty last item or a tab for part of a coding. RFC 9110 §5.6 says to ignore both.
  const misleadsLlhttp = !options.isRequest && /^transfer-encoding:(?:.*\t|(?:.*,)? *$)/im.test(input);
  if (!options.decode && !options.lenient && !misleadsLlhttp) {
    // Either may refuse more than the other. What would let a request be smuggled is two readings of the same bytes.
    const { messages } = readWithLlhttp(options.isRequest, input);
    // llhttp gives a body to an unassigned 1xx status, against RFC 9112 §6.3, and is out of step from there on.
    // It also gives one to a CONNECT that announces one.
    const astray = messages.findIndex(({ start, body }) => (start < 200 || start === "CONNECT") && body !== "");
    const both = Math.min(ours.length, astray < 0 ? messages.length : astray);
    deepStrictEqual(ours.slice(0, both), messages.slice(0, both));
  }
  if (options.lenient && !options.maxHeaderSize) await checkLeniency(input, options, seen, error);
  if (error) return;
  const again = await forwarded(input, options);
  const reread = [];
  await run([again], { isRequest: options.isRequest, decode: false }, reread);
  const withoutContentIn205 = ours.map(({ start, body }) => ({ start, body: start === 205 ? "" : body }));
  deepStrictEqual(startsAndBodies(reread), withoutContentIn205);
}
