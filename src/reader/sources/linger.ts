// Lingering close, RFC 9112 §9.6. After its last answer on a connection, node:http closes the socket at once. If the
// client is still sending, that resets the connection, and the client may never see the answer. There is no option
// for this, so we replace `destroySoon` on that one socket until the whole request has arrived.

interface Socket {
  destroyed: boolean;
  destroySoon?(): void;
  end(): unknown;
  destroy(): unknown;
  setTimeout(milliseconds: number, listener: () => void): unknown;
  once(event: string, listener: () => void): unknown;
}

export interface ArrivingRequest {
  complete?: boolean;
  httpVersionMajor?: number;
  socket?: Socket | null;
  once?(event: string, listener: () => void): unknown;
}

const LONGEST_LINGER_MS = 30000;
const LONGEST_SILENCE_MS = 2000;

/** If the server closes this request's connection early, it closes only its own half until the client is done. */
export function lingerOnClose(request: ArrivingRequest): void {
  const { socket } = request;
  if (request.complete !== false || request.httpVersionMajor !== 1) return;
  if (!socket?.destroySoon || Object.hasOwn(socket, "destroySoon")) return;
  let isClosing = false;
  socket.destroySoon = () => {
    if (isClosing || socket.destroyed) return;
    isClosing = true;
    const destroy = (): void => void socket.destroy();
    const timer = setTimeout(destroy, LONGEST_LINGER_MS);
    socket.once("close", () => clearTimeout(timer));
    socket.setTimeout(LONGEST_SILENCE_MS, destroy);
    socket.end();
  };
  request.once?.("end", () => {
    delete socket.destroySoon;
    if (isClosing) (socket as Socket).destroySoon?.();
  });
}
