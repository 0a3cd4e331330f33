// The kinds of client. Each makes one request, and throws unless the server answers as it must.

import { deepStrictEqual, ok, strictEqual } from "node:assert";
import { createHash, randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { BOUNDARY, CONTENT_TYPE, field, file, formBody } from "../node/support/forms.js";

export const MAX_FILE_SIZE = 2 ** 21;
/** A request that takes longer has hung. */
const PATIENCE_MS = 60_000;

export const agent = new Agent({ keepAlive: true });
const noise = randomBytes(2 * MAX_FILE_SIZE);
const nearDelimiters = Buffer.alloc(MAX_FILE_SIZE, `\r\n--${BOUNDARY.slice(0, -1)}!`);

const bomb = gzipSync(gzipSync(formBody([file("f", "f", Buffer.alloc(96 << 20))]), { level: 1 }));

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
  const parts = [...fields, ...files];
  return {
    body: formBody(parts),
    digests: parts.map(({ content }) => createHash("sha256").update(content).digest("hex")),
  };
}

/** An error counts only while an answer is awaited. */
function begin(port, headers) {
  const options = { host: "127.0.0.1", port, method: "POST", agent, signal: AbortSignal.timeout(PATIENCE_MS) };
  return request({ ...options, headers: { "content-type": CONTENT_TYPE, ...headers } }).on("error", () => {});
}

/** Sends the body in up to `pieces` writes of any size, chunked or with a length. */
async function exchange(port, body, { headers, pieces = 4, pauseMs = 0 } = {}) {
  const outgoing = begin(port, { ...(randomInt(2) && { "content-length": body.length }), ...headers });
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

export const clients = {
  good: (port) => expectDigests(port, someForm()),

  slow: (port) => expectDigests(port, someForm(50_000), { pieces: 40, pauseMs: 10 }),

  compressed(port, entryPoint) {
    const form = someForm(200_000);
    // busboy undoes no Content-Encoding, and so neither does its stand-in.
    if (entryPoint === "busboy") return expectDigests(port, form);
    return expectDigests(port, { ...form, body: gzipSync(form.body) }, { headers: { "content-encoding": "gzip" } });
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
    const outgoing = begin(port, { "content-length": body.length });
    const cut = randomInt(1, body.length);
    outgoing.write(body.subarray(0, cut));
    const [response] = await once(outgoing, "response");
    strictEqual(response.resume().statusCode, 202);
    if (randomInt(2)) outgoing.end(body.subarray(cut));
    else outgoing.destroy();
  },

  async vanishing(port) {
    const { body } = someForm();
    const outgoing = begin(port, { "content-length": body.length });
    // Half leave in the middle, and half after their last byte but before the answer.
    const sent = body.subarray(0, randomInt(2) ? randomInt(body.length) : body.length);
    await Promise.race([new Promise((resolve) => outgoing.write(sent, resolve)), sleep(randomInt(20))]);
    outgoing.destroy();
  },
};
