// Streams in Node's style, as a bundle for browsers reads them.

import { setImmediate } from "node:timers/promises";
import { build } from "esbuild";
import { Minipass } from "minipass";
import { Duplex, PassThrough } from "readable-stream";
import { PassThrough as StreamxPassThrough } from "streamx";
import { describe, expect, it } from "vitest";
import { ROOT } from "./support/tools.js";

const stdin = { contents: 'export * from "bodywire";', resolveDir: ROOT };
const [{ text: code }] = (await build({ stdin, bundle: true, format: "iife", globalName: "exported", write: false }))
  .outputFiles;
const { ByteReader, parseForm } = new Function(`${code}\nreturn exported;`)();

const bytes = (text) => new TextEncoder().encode(text);
const KINDS = {
  "readable-stream": () => new PassThrough(),
  streamx: () => new StreamxPassThrough(),
  Minipass: () => new Minipass(),
};

it("leaves out the code for a server's sockets", () => {
  expect(code).toContain("pageStreamFeed");
  expect(code).not.toContain("destroySoon");
});

describe.each(Object.entries(KINDS))("%s", (_, make) => {
  it("gives what was written before and after the first read", async () => {
    const stream = make();
    const body = '--b\r\nContent-Disposition: form-data; name="tide"\r\n\r\nhigh\r\n--b--';
    stream.write(bytes(body.slice(0, 9)));
    const form = parseForm(stream, { boundary: "b" });
    for (const char of body.slice(9)) stream.write(await setImmediate(bytes(char)));
    stream.end();
    expect([...(await form)]).toEqual([["tide", "high"]]);
  });

  it("gives the stream's error", async () => {
    const stream = make();
    const text = new ByteReader(stream).text();
    const error = new Error("lost");
    stream.destroy(error);
    await expect(text).rejects.toBe(error);
  });

  it("is truncated when the stream is destroyed before its end", async () => {
    const stream = make();
    const text = new ByteReader(stream).text();
    stream.write(bytes("ebb"));
    await setImmediate();
    stream.destroy();
    await expect(text).rejects.toMatchObject({ code: "truncated" });
  });

  it("holds the writer back while nobody reads, and destroys the stream on a cancel", async () => {
    const stream = make();
    const reader = new ByteReader(stream);
    stream.write(bytes("a"));
    await reader.read();
    let count = 0;
    while (count < 100 && stream.write(await setImmediate(new Uint8Array(4096)))) count++;
    expect(count).toBeLessThan(100);
    await reader.cancel();
    await expect.poll(() => stream.destroyed).toBe(true);
  });
});

it("puts unread bytes back with cancelSource: false", async () => {
  const stream = new PassThrough();
  stream.write(bytes("ebb and "));
  const reader = new ByteReader(stream, { cancelSource: false });
  await reader.readFully(4);
  await reader.cancel();
  stream.end(bytes("flow"));
  expect(await new ByteReader(stream).text()).toBe("and flow");
  expect(await new ByteReader(stream).text()).toBe("");
});

it("leaves a two-way stream open for an answer", async () => {
  const stream = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  await new ByteReader(stream).cancel();
  expect([stream.destroyed, stream.readableFlowing]).toEqual([false, true]);
});
