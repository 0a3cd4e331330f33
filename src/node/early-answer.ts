// We refuse a bad upload at once, whereas multer and @fastify/multipart first read it to its end. So the response may
// be sent while the request is still arriving. This closes such a connection in the two cases where it would otherwise
// stay open until the server's keep-alive timeout.

import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";

const SILENCE_MS = 500;

/** Call it when the response has been sent. It does nothing if the request has arrived by then. */
export function afterEarlyAnswer(request: IncomingMessage, response: ServerResponse): void {
  const socket = request.socket as (Socket & { server?: Server }) | null;
  if (request.complete !== false || request.httpVersionMajor !== 1 || !socket?.server) return;
  // `server.close()` closes only the connections that are idle at that moment, so close this one when it becomes idle.
  request.once("end", () => socket.server?.listening === false && socket.destroySoon());
  if (response.statusCode < 400) return;
  // Node's own client stops sending once it has a whole response, but does not close. So when it falls silent, close
  // our writing half. That way a client that was merely slow can still finish and read the answer.
  let { bytesRead } = socket;
  const timer = setInterval(() => {
    const isOver = request.complete || socket.destroyed;
    const isSilent = socket.bytesRead === bytesRead && request.readableFlowing === true;
    if (isOver || isSilent) clearInterval(timer);
    if (isSilent && !isOver) socket.end();
    bytesRead = socket.bytesRead;
  }, SILENCE_MS).unref();
}
