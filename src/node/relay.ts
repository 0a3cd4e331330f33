// A request's body may reach us through the application's own code: multer's `streamHandler`, or a `preParsing` hook
// of Fastify. A pipe passes on neither a hang-up nor a refusal, so a relay does both.

import type { IncomingMessage } from "node:http";
import { finished, PassThrough, type TransformOptions } from "node:stream";
import { ignore } from "../reader/feed.ts";
import { lingerOnClose } from "../reader/sources/linger.ts";

/**
 * Gives the stream to write the body to, as bytes or as strings. It fails with `explain(cause)` if the request does.
 * Once it is closed, the rest of the request is discarded, so that the client gets to read the answer.
 */
export function relay(
  request: IncomingMessage,
  options: TransformOptions,
  explain: (cause: Error) => Error = (cause) => cause,
): PassThrough {
  const body = new PassThrough(options).on("error", ignore);
  if (request.readableEnded) return body;
  const { socket } = request;
  finished(request, (error) => error && body.destroy(explain(error)));
  return body.on("close", () => {
    if (request.readableEnded) return;
    request.unpipe();
    // An async iterator's "readable" listener keeps the request from flowing. Check first, because removing that
    // event's listeners when there are none also stops the flow.
    if (request.listenerCount("readable") > 0) request.removeAllListeners("readable");
    request.resume();
    lingerOnClose(request);
    // When a stream in a `pipeline` fails, Node destroys the request but leaves its connection open, and paused.
    if (request.destroyed && request.httpVersionMajor === 1 && socket && !socket.destroyed) {
      (request as { _dump?(): void })._dump?.();
      socket.resume?.();
      lingerOnClose({ complete: request.complete, httpVersionMajor: 1, socket, on: ignore });
    }
  });
}
