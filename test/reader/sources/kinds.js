// Every kind of source that can still be arriving when it is read. `open` gives the source and its sender's side:
// `write(text)`, `end()`, `fail(error)`, `cut()` for a sender that vanishes, and `state()`, which says what has become
// of the source: "open", "closed", "drained" or "unlocked". `released` is the state that an early exit must leave.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { connect as connectHttp2, createServer as createHttp2Server } from "node:http2";
import { connect, createServer as createNetServer } from "node:net";
import { PassThrough } from "node:stream";
import { ByteReader } from "bodywire";
import { Minipass } from "minipass";
import readableStream from "readable-stream";
import streamx from "streamx";
import undici from "undici";
import { onTestFinished } from "vitest";
import { manualSource } from "../../support/index.js";

export const ignore = () => {};

/** Starts a server on loopback until the end of the test, and gives its port. */
export async function listen(server) {
  server.on("connection", (socket) => onTestFinished(() => socket.destroy()));
  onTestFinished(() => void server.close());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** Both ends of one HTTP/1.1 POST, of which only the head has been sent. */
export async function http1Exchange(headers) {
  const server = createServer();
  const client = httpRequest({ host: "127.0.0.1", port: await listen(server), method: "POST", headers, agent: false });
  client.on("error", ignore).setHeader("connection", "keep-alive").flushHeaders();
  const [request, response] = await once(server, "request");
  return { client, request, response };
}

/** The same for HTTP/2. */
export async function http2Exchange(headers) {
  const server = createHttp2Server();
  const session = connectHttp2(`http://127.0.0.1:${await listen(server)}`).on("error", ignore);
  const client = session.request({ ":method": "POST", ...headers }).on("error", ignore);
  const [request, response] = await once(server, "request");
  return { session, client, request, response };
}

export async function socketPair() {
  const server = createNetServer({ allowHalfOpen: true });
  const client = connect({ host: "127.0.0.1", port: await listen(server), allowHalfOpen: true });
  onTestFinished(() => client.destroy());
  const [[accepted]] = await Promise.all([once(server, "connection"), once(client, "connect")]);
  return { client, accepted };
}

const stateOf = (stream) => () => {
  if (stream.destroyed) return "closed";
  return stream.readableFlowing && stream.listenerCount("data") === 0 ? "drained" : "open";
};

const senderTo = (source, sink, more) => ({
  source,
  write: (text) => sink.write(Buffer.from(text)),
  end: () => sink.end(),
  fail: (error) => source.destroy(error),
  cut: () => sink.destroy(),
  state: stateOf(source),
  ...more,
});

const through = (Class) => () => {
  const stream = new Class();
  return senderTo(stream, stream);
};

const overWebStream = (wrap) => () => {
  const sender = manualSource();
  const state = () => (sender.cancelled ? "closed" : sender.stream.locked ? "open" : "unlocked");
  return { ...sender, source: wrap(sender.stream), state };
};

async function* generate(stream) {
  yield* stream;
}

const inRequest = (body) => new Request("http://localhost/", { method: "POST", body, duplex: "half" });

const serverRequest = (exchange, answerFirst, sourceOf = (request) => request) =>
  async function open() {
    const { client, request, response } = await exchange();
    const source = sourceOf(request);
    const sender = senderTo(source, client);
    if (!answerFirst) return sender;
    // The answer goes out once reading has begun, as an early 202 does.
    const answered = new Promise((resolve) => source.once("resume", () => response.writeHead(202).end(resolve)));
    client.on("response", (answer) => (answer.resume ? answer : client).resume());
    return { ...sender, cut: () => answered.then(sender.cut) };
  };

async function clientResponse(get) {
  const server = createServer();
  const answer = get(await listen(server));
  const [, response] = await once(server, "request");
  response.flushHeaders();
  return senderTo(await answer, response);
}

const node = { isNode: true, canBeCut: true, released: "closed" };
const drained = { ...node, released: "drained" };

export const KINDS = [
  { name: "a web stream", open: overWebStream((stream) => stream), released: "closed" },
  { name: "a Response", open: overWebStream((stream) => new Response(stream)), released: "closed" },
  { name: "a Request", open: overWebStream(inRequest), released: "unlocked" },
  { name: "an async generator", open: overWebStream(generate), released: "closed" },
  { name: "a ByteReader", open: overWebStream((stream) => new ByteReader(stream)), released: "open" },
  { name: "a Node stream", open: through(PassThrough), ...node },
  { name: "readable-stream", open: through(readableStream.PassThrough), ...node },
  { name: "streamx", open: through(streamx.PassThrough), ...node },
  { name: "a Minipass", open: through(Minipass), ...node },
  { name: "an HTTP/1.1 request", open: serverRequest(http1Exchange), ...drained },
  { name: "an HTTP/1.1 request that was answered early", open: serverRequest(http1Exchange, true), ...drained },
  { name: "an HTTP/2 request", open: serverRequest(http2Exchange), ...drained },
  { name: "an HTTP/2 request that was answered early", open: serverRequest(http2Exchange, true), ...drained },
  {
    name: "an HTTP/2 server's stream",
    open: serverRequest(http2Exchange, false, (request) => request.stream),
    ...drained,
  },
  {
    name: "an HTTP/2 client's stream",
    async open() {
      const { client, response } = await http2Exchange();
      response.stream.respond();
      await Promise.all([once(client, "response"), new Promise((resolve) => client.end(resolve))]);
      return senderTo(client.off("error", ignore), response.stream);
    },
    ...node,
  },
  {
    name: "a node:http response",
    open: () =>
      clientResponse(
        async (port) => (await once(httpRequest({ host: "127.0.0.1", port }).on("error", ignore).end(), "response"))[0],
      ),
    ...node,
  },
  {
    name: "the body from undici.request",
    open: () => clientResponse(async (port) => (await undici.request(`http://127.0.0.1:${port}`)).body),
    ...node,
  },
  {
    name: "a socket",
    async open() {
      const { client, accepted } = await socketPair();
      return senderTo(accepted, client, { cut: () => client.resetAndDestroy() });
    },
    ...drained,
  },
  {
    name: "a child's stdout",
    open() {
      const child = spawn("cat");
      onTestFinished(() => void child.kill());
      return senderTo(child.stdout, child.stdin.on("error", ignore), { cut: () => child.stdout.destroy() });
    },
    ...node,
  },
];
