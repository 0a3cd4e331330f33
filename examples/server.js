// An HTTP/1.1 server on node:net that streams each upload through SHA-256, and answers with what it saw.
//
//   node examples/server.js 8080
//   curl -T big.iso http://127.0.0.1:8080/        curl -F file=@big.iso http://127.0.0.1:8080/

import { createHash } from "node:crypto";
import { createServer } from "node:net";
import { BodyError, ByteReader, encodeResponse, parseMultipart, readRequest } from "bodywire";
import { hangUp, isMain, listen, send } from "./sockets.js";

async function digest(reader) {
  const hash = createHash("sha256");
  let size = 0;
  for await (const bytes of reader) {
    hash.update(bytes);
    size += bytes.length;
  }
  return { size, sha256: hash.digest("hex") };
}

async function describeUpload(request) {
  if (!/^multipart\//i.test(request.headers.get("content-type") ?? "")) return digest(request.body);
  const parts = [];
  for await (const part of parseMultipart(request)) {
    parts.push({ name: part.name, filename: part.filename, ...(await digest(part)) });
  }
  return { parts };
}

async function serve(socket, idleTimeout) {
  const connection = new ByteReader(socket);
  let request;

  function answer(status, value, keepAlive) {
    const headers = { "Content-Type": "application/json", Connection: keepAlive ? "keep-alive" : "close" };
    const options = { requestMethod: request?.method, requestVersion: request?.version };
    return send(socket, encodeResponse({ status, headers, body: `${JSON.stringify(value)}\n` }, options));
  }

  try {
    do {
      request = undefined;
      request = await readRequest(connection, { idleTimeout });
      if (!request) break;
      if (request.headers.get("expect")?.toLowerCase() === "100-continue") {
        await send(socket, encodeResponse({ status: 100 }, { requestVersion: request.version }));
      }
      await answer(200, await describeUpload(request), request.keepAlive);
    } while (request.keepAlive);
  } catch (error) {
    // Any other error is the socket's own, so there is nobody left to tell.
    if (error instanceof BodyError) {
      await answer(error.status, { error: error.code, message: error.message }, false).catch(() => {});
    }
  }
  hangUp(socket, connection);
}

export function createUploadServer({ idleTimeout = 30_000 } = {}) {
  // Half-open, because a client may shut its side as soon as it has sent the request.
  return createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    // idleTimeout covers reads. This covers a client that never takes its answer.
    socket.setTimeout(idleTimeout + 5000, () => socket.destroy());
    serve(socket, idleTimeout);
  });
}

if (isMain(import.meta.url)) listen(createUploadServer(), process.argv[2] ?? 8080);
