// We refuse an upload as soon as it is at fault, where the originals first read it to its end. The connection is then
// neither idle nor of any use, and two things would keep it open until the server's keep-alive timeout.

import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";

const SILENCE_MS = 500;

/** Call it when the response has been sent. It does nothing if the request has arrived by then. */
export function afterEarlyAnswer(request: IncomingMessage, response: ServerResponse): void {
  const socket = request.socket as (Socket & { server?: Server }) | null;
  if (request.complete !== false || request.httpVersionMajor !== 1 || !socket?.server) return;
  // A closing server ends its idle connections only once, and this one was not among them.
  request.once("end", () => socket.server?.listening === false && socket.destroySoon());
  if (response.statusCode < 400) return;
  // Node's own client stops sending once it has a whole response, but does not close. Only our half is closed, so a
  // client that was merely slow can still finish and read the answer.
  let { bytesRead } = socket;
  const timer = setInterval(() => {
    const isOver = request.complete || socket.destroyed;
    const isSilent = socket.bytesRead === bytesRead && request.readableFlowing === true;
    if (isOver || isSilent) clearInterval(timer);
    if (isSilent && !isOver) socket.end();
    bytesRead = socket.bytesRead;
  }, SILENCE_MS).unref();
}
