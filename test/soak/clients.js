// The kinds of client. Each makes one request, and throws unless the server answers as it must.

import { deepStrictEqual, ok, strictEqual } from "node:assert";
import { createHash, randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, constants, gzipSync } from "node:zlib";
import { BOUNDARY, CONTENT_TYPE, field, file, formBody } from "../node/support/forms.js";

export const MAX_FILE_SIZE = 2 ** 21;
/** A request that takes longer has hung. */
const PATIENCE_MS = 60_000;

export const agent = new Agent({ keepAlive: true });
const noise = randomBytes(2 * MAX_FILE_SIZE);
const nearDelimiters = Buffer.alloc(MAX_FILE_SIZE, `\r\n--${BOUNDARY.slice(0, -1)}!`);

const bomb = gzipSync(gzipSync(formBody([file("f", "f", Buffer.alloc(96 << 20))]), { level: 1 }));

const brotli = (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
const sha256 = (content) => createHash("sha256").update(content).digest("hex");
export const pick = (items) => items[randomInt(items.length)];

/** Up to `limit`, with every order of magnitude as likely. */
const anySize = (limit) => Math.floor(limit ** Math.random()) - 1;

function someContent(limit) {
  const size = anySize(limit);
  const source = randomInt(5) === 0 ? nearDelimiters : noise;
  const start = randomInt(source.length - size);
  return source.subarray(start, start + size);
}

function someForm(limit = MAX_FILE_SIZE) {
  const fields = Array.from({ length: randomInt(8) }, (_, i) =>
    field(`t${i}`, `é${randomBytes(anySize(500)).toString("hex")}`),
  );
  const files = Array.from({ length: 1 + randomInt(3) }, (_, i) => file(`f${i}`, `${i}.bin`, someContent(limit)));
  return formOf([...fields, ...files]);
}

const formOf = (parts) => ({ body: formBody(parts), digests: parts.map(({ content }) => sha256(content)) });

const title = field("title", "Low tide");
const photo = (name = "photo", content = someContent(100_000)) =>
  file(name, "a.jpg", Buffer.concat([Buffer.from("ffd8ffe0", "hex"), content]));

/** Each breaks one of the server's upload rules, after a good file that must then be removed. */
const BROKEN_RULES = [
  [415, () => [title, photo(), file("photo", "b.png", "<html><script>".padEnd(anySize(500_000)), "image/png")]],
  [413, () => [title, photo(), photo("photo", noise.subarray(0, 300_000))]],
  [413, () => [title, photo(), photo(), photo()]],
  [400, () => [title, photo(), photo("other")]],
  [400, () => [title, file("table", "t.csv", "a,b\r\n", "application/vnd.ms-excel")]],
  [400, () => [field("title", ""), photo()]],
];

const LEGACY_TEXTS = [
  ["cp932", "92aa", "潮"],
  ["GBK", "b3b1", "潮"],
  ["windows-1251", "eceef0e5", "море"],
  ["latin-1", "6d6172e965", "marée"],
];

/** An error counts only while an answer is awaited. */
function begin(port, headers, path) {
  const options = { host: "127.0.0.1", port, path, method: "POST", agent, signal: AbortSignal.timeout(PATIENCE_MS) };
  return request({ ...options, headers: { "content-type": CONTENT_TYPE, ...headers } }).on("error", () => {});
}

/** Sends the body in up to `pieces` writes of any size, chunked or with a length. */
async function exchange(port, body, { headers, path, pieces = 4, pauseMs = 0 } = {}) {
  const outgoing = begin(port, { ...(randomInt(2) && { "content-length": body.length }), ...headers }, path);
  async function send() {
    const cuts = Array.from({ length: randomInt(pieces) }, () => randomInt(body.length)).sort((a, b) => a - b);
    for (const [index, cut] of cuts.entries()) {
      outgoing.write(body.subarray(cuts[index - 1] ?? 0, cut));
      await sleep(randomInt(pauseMs + 1));
    }
    outgoing.end(body.subarray(cuts.at(-1)));
  }
  const [[response]] = await Promise.all([once(outgoing, "response"), send()]);
  return { status: response.statusCode, text: String(Buffer.concat(await response.toArray())) };
}

async function expectDigests(port, { body, digests }, how) {
  deepStrictEqual(await exchange(port, body, how), { status: 200, text: JSON.stringify(digests) });
}

const FORM_HELPERS = ["parseForm", "saveUploads", "shared", "express", "fastify"];

/** The clients that only some entry points can serve. */
export const ONLY_FOR = {
  brotli: FORM_HELPERS,
  nested: FORM_HELPERS,
  legacy: FORM_HELPERS,
  keepsRules: FORM_HELPERS,
  breaksRules: FORM_HELPERS,
  early: FORM_HELPERS,
  bomb: ["bomb"],
};

export const clients = {
  good: (port) => expectDigests(port, someForm()),

  slow: (port) => expectDigests(port, someForm(50_000), { pieces: 40, pauseMs: 10 }),

  compressed(port, entryPoint) {
    const form = someForm(200_000);
    // busboy undoes no Content-Encoding, and so neither does its stand-in.
    if (entryPoint === "busboy") return expectDigests(port, form);
    return expectDigests(port, { ...form, body: gzipSync(form.body) }, { headers: { "content-encoding": "gzip" } });
  },

  async brotli(port) {
    const form = someForm(200_000);
    const body = brotli(form.body);
    const how = { headers: { "content-encoding": "br" } };
    if (randomInt(3)) await expectDigests(port, { ...form, body }, how);
    else strictEqual((await exchange(port, body.subarray(0, randomInt(1, body.length)), how)).status, 400);
  },

  /** Several files under one name, as `curl -F f=@a,b` sends them. */
  nested(port) {
    const contents = Array.from({ length: randomInt(1, 4) }, () => someContent(200_000));
    const head = '--inner-q7ZtR2\r\nContent-Disposition: attachment; filename="a.bin"\r\n\r\n';
    const pieces = [...contents.flatMap((content) => [head, content, "\r\n"]), "--inner-q7ZtR2--"];
    const mixed = Buffer.concat(pieces.map((piece) => Buffer.from(piece)));
    const body = formBody([field("f", mixed, "Content-Type: multipart/mixed; boundary=inner-q7ZtR2")]);
    return expectDigests(port, { body, digests: contents.map(sha256) });
  },

  /** Names its charset in one of the three places where a form can. */
  legacy(port) {
    const [label, hex, text] = pick(LEGACY_TEXTS);
    const count = 1 + anySize(20_000);
    const bytes = Buffer.from(hex.repeat(count), "hex");
    const digests = [sha256(text.repeat(count))];
    const [parts, headers] = pick([
      [[field("t", bytes, `Content-Type: text/plain; charset=${label}`)]],
      [[field("_charset_", label), field("t", bytes)]],
      [[field("t", bytes)], { "content-type": `${CONTENT_TYPE}; charset=${label}` }],
    ]);
    if (parts.length > 1) digests.unshift(sha256(label));
    return expectDigests(port, { body: formBody(parts), digests }, { headers });
  },

  keepsRules: (port) => expectDigests(port, formOf([title, photo(), photo()]), { path: "/rules" }),

  async breaksRules(port) {
    const [status, makeParts] = pick(BROKEN_RULES);
    strictEqual((await exchange(port, formBody(makeParts()), { path: "/rules" })).status, status);
  },

  async oversized(port) {
    const body = formBody([file("a", "a", "small"), file("b", "b", noise)]);
    strictEqual((await exchange(port, body)).status, 413);
  },

  async cut(port) {
    const { body } = someForm();
    strictEqual((await exchange(port, body.subarray(0, 1 + randomInt(body.length - 4)))).status, 400);
  },

  async malformed(port) {
    const { body } = someForm(300);
    for (let faults = 1 + randomInt(4); faults > 0; faults--) body[randomInt(body.length)] = randomInt(256);
    const { status } = await exchange(port, body);
    ok(status < 500, `a damaged form got the status ${status}`);
  },

  async bomb(port) {
    const { status, text } = await exchange(port, bomb, { headers: { "content-encoding": "gzip, gzip" } });
    ok(status === 200 && Number(text) > 0, `the status is ${status}, and the event loop turned ${text} times`);
  },

  /** Gets its answer in mid-upload, and then hangs up or sends the rest. */
  async early(port) {
    const { body } = someForm();
    const outgoing = begin(port, { "content-length": body.length }, "/early");
    const cut = randomInt(1, body.length);
    outgoing.write(body.subarray(0, cut));
    const [response] = await once(outgoing, "response");
    strictEqual(response.resume().statusCode, 202);
    if (randomInt(2)) outgoing.end(body.subarray(cut));
    else outgoing.destroy();
  },

  async vanishing(port) {
    const { body } = someForm();
    const outgoing = begin(port, { "content-length": body.length }, pick(["/", "/rules"]));
    // Half leave in the middle, and half after their last byte but before the answer.
    const sent = body.subarray(0, randomInt(2) ? randomInt(body.length) : body.length);
    await Promise.race([new Promise((resolve) => outgoing.write(sent, resolve)), sleep(randomInt(20))]);
    outgoing.destroy();
  },
};
