// A reverse proxy on node:net that streams both ways at once. It forwards only to the upstream that it is given.
//
//   node examples/proxy.js http://127.0.0.1:8080 8081

import { connect, createServer } from "node:net";
import { BodyError, ByteReader, encodeRequest, encodeResponse, readRequest, readResponse } from "bodywire";
import { hangUp, isMain, listen, send } from "./sockets.js";

/** Removes the headers that describe one connection (RFC 9110 §7.6.1). The encoders see to the framing. */
function dropHopByHop({ headers }) {
  const named = (headers.get("connection") ?? "").toLowerCase().match(/[\w-]+/g) ?? [];
  const upgrade = named.includes("upgrade") && headers.get("upgrade");
  for (const name of [...named, "connection", "keep-alive", "proxy-connection", "te", "upgrade"]) headers.delete(name);
  if (upgrade) {
    headers.set("connection", "upgrade");
    headers.set("upgrade", upgrade);
  }
}

/** A socket and its reader. It times out when nothing moves either way, as one side is silent all through an upload. */
function peerOf(socket, idleTimeout) {
  socket.setTimeout(idleTimeout, () => socket.destroy(new BodyError("timeout", "the connection was idle")));
  return { socket, connection: new ByteReader(socket) };
}

async function relay(from, to) {
  await send(to.socket, from.connection);
  to.socket.end();
}

/** Forwards one request and its answers. True if both connections can carry another. */
async function forward(request, client, upstream) {
  const options = { requestMethod: request.method, requestVersion: request.version };
  dropHopByHop(request);
  request.headers.append("via", `${request.version} bodywire`);

  // Not awaited: the upstream may answer "100 Continue", refuse, or echo, all before the request has ended.
  let isSent = false;
  const sendRequest = async () => send(upstream.socket, encodeRequest(request));
  const sending = sendRequest().then(
    () => {
      isSent = true;
    },
    (error) => {
      if (error instanceof BodyError) client.fault ??= error;
      upstream.socket.destroy();
    },
  );

  for (;;) {
    const response = await readResponse(upstream.connection, { requestMethod: request.method, decode: false });
    if (!response) throw new Error("the upstream closed without an answer");
    const isTunnel =
      response.status === 101 || (request.method === "CONNECT" && Math.floor(response.status / 100) === 2);
    const isFinal = isTunnel || response.status >= 200;
    dropHopByHop(response);
    const runsToClose = !/chunked$/i.test(response.headers.get("transfer-encoding") ?? "chunked");
    const keepAlive = request.keepAlive && request.version === "1.1" && !runsToClose;
    if (isFinal && !isTunnel && !keepAlive) response.headers.set("connection", "close");
    const wire = encodeResponse(response, options);
    client.isAnswered = isFinal;
    await send(client.socket, wire);
    if (!isFinal) continue;
    if (isTunnel) await sending.then(() => Promise.all([relay(client, upstream), relay(upstream, client)]));
    if (!response.keepAlive) upstream.socket.destroy();
    return keepAlive && isSent && !isTunnel;
  }
}

async function serve(socket, address, idleTimeout) {
  const client = peerOf(socket, 2 * idleTimeout);
  let upstream;
  socket.once("close", () => upstream?.socket.destroy());
  try {
    for (let goOn = true; goOn; ) {
      client.isAnswered = false;
      const request = await readRequest(client.connection, { decode: false, idleTimeout }).catch((error) => {
        client.fault = error;
        throw error;
      });
      if (!request) break;
      // Bytes that came unasked would be taken for this request's answer.
      if (!upstream?.socket.writable || upstream.connection.readAvailable().length > 0) {
        upstream?.socket.destroy();
        upstream = peerOf(connect({ ...address, noDelay: true }), idleTimeout);
      }
      goOn = await forward(request, client, upstream);
    }
  } catch (error) {
    // Once an answer has begun, only a reset can tell every client that it is not whole.
    if (client.isAnswered && !socket.destroyed) socket.resetAndDestroy();
    const status = client.fault?.status ?? (error.code === "timeout" ? 504 : 502);
    await send(socket, encodeResponse({ status, headers: { Connection: "close" } })).catch(() => {});
  }
  upstream?.socket.destroy();
  hangUp(socket, client.connection);
}

export function createProxy(upstreamUrl, { idleTimeout = 60_000 } = {}) {
  const { hostname, port } = new URL(upstreamUrl);
  const address = { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port || 80) };
  return createServer({ allowHalfOpen: true, noDelay: true }, (socket) => serve(socket, address, idleTimeout));
}

if (isMain(import.meta.url)) {
  if (process.argv[2]) listen(createProxy(process.argv[2]), process.argv[3] ?? 8081);
  else {
    console.error("Usage: node examples/proxy.js UPSTREAM_URL [PORT]");
    process.exitCode = 2;
  }
}
