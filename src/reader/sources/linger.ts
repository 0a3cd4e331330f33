// Lingering close, RFC 9112 §9.6. Closing a socket while the peer is still sending resets the connection, and the peer
// may then never see what was written last. So only the writing half is closed at first.

import type { NodeStream } from "./node-shape.ts";

const LONGEST_LINGER_MS = 30000;
const LONGEST_SILENCE_MS = 2000;

/** For a socket whose writing half has been ended: destroys it if the peer does not close soon. */
export function linger(socket: NodeStream): void {
  if (socket.destroyed) return;
  const destroy = (): void => void socket.destroy?.();
  const timer = setTimeout(destroy, LONGEST_LINGER_MS);
  socket.on("close", () => clearTimeout(timer));
  socket.setTimeout?.(LONGEST_SILENCE_MS, destroy);
}

/**
 * After its last answer on a connection, node:http closes the socket at once. It has no option to linger, so we
 * replace `destroySoon` on that one socket until the whole request has arrived.
 */
export function lingerOnClose(source: object): void {
  const request = source as NodeStream;
  const { socket } = request;
  if (request.complete !== false || request.httpVersionMajor !== 1) return;
  if (!socket?.destroySoon || Object.hasOwn(socket, "destroySoon")) return;
  let isClosing = false;
  socket.destroySoon = () => {
    if (isClosing) return;
    isClosing = true;
    linger(socket);
    socket.end?.();
  };
  request.on("end", () => {
    delete socket.destroySoon;
    if (isClosing) (socket as NodeStream).destroySoon?.();
  });
}
