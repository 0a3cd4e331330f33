import { once } from "node:events";
import { createReadStream } from "node:fs";
import { connect, createServer } from "node:net";
import { PassThrough, Readable, Writable } from "node:stream";
import { runInNewContext } from "node:vm";
import { ByteReader } from "bodywire";
import { describe, expect, it } from "vitest";
import { failureOf, manualSource, settle, toBytes, toText, withServer } from "../../support/index.js";

const pieces = () => [Buffer.from("ti"), Buffer.from("de")];

function shared() {
  const bytes = new Uint8Array(new SharedArrayBuffer(4));
  bytes.set(toBytes("tide"));
  return bytes;
}

describe("sources", () => {
  it.each([
    ["a string", () => "tide"],
    ["a Buffer inside a pool", () => Buffer.from("a tide in").subarray(2, 6)],
    ["an ArrayBuffer", () => toBytes("tide").buffer],
    ["bytes of another realm", () => runInNewContext("Uint8Array.of(116, 105, 100, 101).buffer")],
    ["shared memory", shared],
    ["a Blob", () => new Blob(pieces())],
    ["a web stream that is not iterable", () => ({ getReader: () => new Blob(pieces()).stream().getReader() })],
    ["an array", pieces],
    ["chunks that are ArrayBuffers", () => [toBytes("ti").buffer, toBytes("de").buffer]],
    ["an async iterable", () => Readable.from(pieces()).iterator()],
    ["a Node stream", () => Readable.from(pieces())],
    ["a paused Node stream", () => new PassThrough().end("tide").pause()],
    ["a Node stream that others watch", () => new PassThrough().end("tide").on("readable", () => {})],
    ["another reader", () => new ByteReader(pieces())],
  ])("reads %s as plain Uint8Arrays", async (_, make) => {
    let text = "";
    for await (const bytes of new ByteReader(make())) {
      expect([bytes.constructor, bytes.buffer[Symbol.toStringTag]]).toEqual([Uint8Array, "ArrayBuffer"]);
      text += toText(bytes);
    }
    expect(text).toBe("tide");
  });

  it("refuses what is not bytes", async () => {
    for (const source of [null, undefined, 7, {}]) expect(() => new ByteReader(source)).toThrow(TypeError);
    await expect(new ByteReader(new PassThrough().setEncoding("utf8").end("a")).read()).rejects.toThrow(/setEncoding/);
  });

  it("borrows a reader, and gives back what it did not use", async () => {
    const parent = new ByteReader("tide");
    const child = new ByteReader(parent);
    await child.read(1);
    await child.cancel();
    expect(await parent.text()).toBe("ide");
  });

  it("cancelSource overrides who owns the source", async () => {
    const parent = new ByteReader("tide");
    await new ByteReader(parent, { cancelSource: true }).cancel();
    expect((await failureOf(parent.read())).code).toBe("closed");

    const web = manualSource();
    const reader = new ByteReader(web.stream, { cancelSource: false });
    reader.readAvailable();
    await reader.cancel();
    expect([web.cancelled, web.stream.locked]).toEqual([false, false]);

    const stream = new PassThrough();
    stream.write("tide");
    const first = new ByteReader(stream, { cancelSource: false });
    await first.read(1);
    await first.cancel();
    expect(await new ByteReader(stream.end(" in")).text()).toBe("ide in");
  });
});

describe("Node streams", () => {
  it("reads no further ahead than a few chunks, and destroys the stream on cancel", async () => {
    let made = 0;
    const stream = new Readable({ read: () => stream.push(Buffer.alloc(65536, ++made)) });
    const reader = new ByteReader(stream);
    await settle();
    expect(made).toBe(0);
    await reader.read();
    await settle();
    expect(made).toBeLessThan(5);
    await reader.cancel();
    await settle();
    expect([stream.destroyed, stream.eventNames().filter((name) => stream.listenerCount(name))]).toEqual([true, []]);
  });

  it("keeps an error that comes before the first read", async () => {
    const stream = createReadStream(new URL("no-such-file", import.meta.url));
    const reader = new ByteReader(stream);
    await new Promise((resolve) => stream.on("close", resolve));
    await expect(reader.read()).rejects.toMatchObject({ code: "ENOENT" });
  });

  it("takes a close before the end for truncation", async () => {
    const stream = new PassThrough();
    const pending = failureOf(new ByteReader(stream).read());
    stream.destroy();
    expect((await pending).code).toBe("truncated");
    expect((await failureOf(new ByteReader(stream).read())).code).toBe("truncated");
  });

  it("yields to a slow pipe beside it, and goes on when that is taken down", async () => {
    const stream = new PassThrough();
    const stuck = new Writable({ highWaterMark: 1, write() {} });
    const text = new ByteReader(stream).text();
    stream.pipe(stuck);
    stream.write("ti");
    await settle();
    expect(stream.isPaused()).toBe(true);
    stuck.destroy();
    await settle();
    stream.end("de");
    expect(await text).toBe("tide");
  });

  it("goes on when a flowing pipe beside it is taken down", async () => {
    const stream = new PassThrough();
    const text = new ByteReader(stream).text();
    const log = stream.pipe(new PassThrough().resume());
    stream.write("ti");
    await settle();
    log.destroy();
    await settle();
    stream.end("de");
    expect(await text).toBe("tide");
  });

  it("leaves a released socket able to answer", async () => {
    const server = createServer(async (socket) => {
      const reader = new ByteReader(socket);
      await reader.read();
      await reader.cancel();
      socket.write("too much");
    });
    await withServer(server, async (port) => {
      const client = connect(port, "127.0.0.1");
      await new Promise((resolve) => client.write(Buffer.alloc(32 << 20), resolve));
      expect(String((await once(client, "data"))[0])).toBe("too much");
      client.destroy();
    });
  });
});
