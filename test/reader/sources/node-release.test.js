import { spawn } from "node:child_process";
import { once } from "node:events";
import { Duplex, PassThrough, Readable } from "node:stream";
import { ByteReader, lines } from "bodywire";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { settle } from "../../support/index.js";
import { http2Exchange, ignore, socketPair } from "./kinds.js";

const answer = Buffer.alloc(16 << 20, "a");
const sizeOf = async (stream) => Buffer.concat(await stream.toArray()).length;

afterEach(() => vi.useRealTimers());

describe("a cancel after end(data) does not cut the data", () => {
  it.each([
    ["accepted", "client"],
    ["client", "accepted"],
  ])("on the %s socket, while its peer is still sending", async (ours, theirs) => {
    const { [ours]: socket, [theirs]: peer } = await socketPair();
    const reader = new ByteReader(socket);
    peer.write(answer);
    await reader.read();
    socket.end(answer);
    await reader.cancel();
    let size = 0;
    await once(
      peer.on("data", (chunk) => (size += chunk.length)),
      "end",
    );
    expect(size).toBe(answer.length);
    await once(peer.end(), "close");
    await vi.waitFor(() => expect(socket.destroyed).toBe(true));
  });

  it("on an HTTP/2 stream", async () => {
    const { client, request } = await http2Exchange();
    const reader = new ByteReader(request.stream);
    client.write("more to come");
    await reader.read();
    request.stream.respond();
    request.stream.end(answer.subarray(0, 1 << 20));
    await reader.cancel();
    expect(await new ByteReader(client).skip()).toBe(1 << 20);
  });

  it("on any other duplex, which is closed afterwards", async () => {
    const peer = new PassThrough();
    const write = (chunk, _encoding, done) => peer.write(chunk, done);
    const duplex = new Duplex({ read: ignore, write, final: (done) => peer.end(done) });
    await new ByteReader(duplex.end(answer)).cancel();
    expect(await sizeOf(peer)).toBe(answer.length);
    await vi.waitFor(() => expect(duplex.destroyed).toBe(true));
  });
});

it("closes an ended socket whose peer never does", async () => {
  const { accepted } = await socketPair();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  await new Promise((resolve) => accepted.end("bye", resolve));
  await new ByteReader(accepted).cancel();
  expect(accepted.destroyed).toBe(false);
  vi.advanceTimersByTime(30_000);
  expect(accepted.destroyed).toBe(true);
});

it("closes a client's socket at once when it has nothing left to send", async () => {
  const { client } = await socketPair();
  await new Promise((resolve) => client.end("ask", resolve));
  await new ByteReader(client).cancel();
  expect(client.destroyed).toBe(true);
});

it("stops an endless child by closing its pipe", async () => {
  const child = spawn("yes", { stdio: ["ignore", "pipe", "ignore"] });
  onTestFinished(() => void child.kill());
  for await (const _ of lines(child.stdout)) break;
  const [code, signal] = await once(child, "exit");
  expect(code || signal).toBeTruthy();
});

it("survives a stream that fails as it closes, and still tells those who listen", async () => {
  const failing = () => new Readable({ read: ignore, destroy: (_error, done) => done(new Error("cannot close")) });
  const [unwatched, watched] = [failing(), failing()];
  const heard = once(watched, "error");
  for (const stream of [unwatched, watched]) {
    stream.push(null);
    await new ByteReader(stream).skip();
  }
  expect((await heard)[0].message).toBe("cannot close");
  await settle();
  expect(unwatched.errored.message).toBe("cannot close");
});

it("keeps an error for the next reader of a stream that was left open", async () => {
  const stream = new PassThrough();
  for (let i = 0; i < 20_000; i++) void new ByteReader(stream, { cancelSource: false }).cancel();
  stream.destroy(new Error("later"));
  await settle();
  await expect(new ByteReader(stream).read()).rejects.toThrow("later");
});
