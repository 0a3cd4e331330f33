// Where a Fastify request's body comes from, and what the failures of that source mean.

import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import { finished } from "node:stream";
import type { FastifyRequest } from "fastify";
import { BodyError } from "../../base/errors.ts";
import type { MultipartInput } from "../../multipart/read/body.ts";
import type { MessageLike } from "../../reader/sources/message.ts";
import { inWordsOf } from "../form-errors.ts";
import { relay } from "../relay.ts";
import { multipartErrors } from "./errors.ts";

const FASTIFY_BUSBOY = { truncated: "Unexpected end of multipart data" };

export class Payload {
  readonly #request: FastifyRequest & Pick<MessageLike, "rawBody">;
  /** Holds the output of a `preParsing` hook. */
  readonly #relayed: Readable | undefined;

  /** `stream` is the request itself, or what a `preParsing` hook has put in its place. */
  constructor(request: FastifyRequest, stream: Readable) {
    this.#request = request;
    if (stream !== request.raw) this.#relayed = relayHook(request.raw, stream);
  }

  get source(): MultipartInput {
    const { raw, rawBody } = this.#request;
    // A hook's output has no headers: the hook has undone any Content-Encoding, and may have changed the length.
    return this.#relayed ?? (rawBody ? { headers: raw.headers, body: raw, rawBody } : raw);
  }

  /** For a body that nobody has asked for. Node discards it by itself only if nothing has begun to read it. */
  discard(): void {
    if (!this.#request.raw.complete) this.#relayed?.destroy();
  }

  /** Whether the error only says that the client sent no bytes, and not that somebody else took them. */
  meansEmpty(error: unknown): boolean {
    const { raw } = this.#request;
    const isAtStart = error instanceof BodyError && error.code === "truncated" && error.offset === 0;
    return (
      isAtStart && raw.readableEnded && !raw.readableDidRead && !Number(raw.headers["content-length"]) && !raw.aborted
    );
  }

  explain(error: unknown): unknown {
    const { raw } = this.#request;
    const isCut = error instanceof BodyError && error.code === "truncated";
    // On HTTP/2 a hang-up gives the request no error, and only sets `aborted`.
    const isHangUp =
      !this.#relayed && (error === raw.errored || (isCut && (raw.aborted || (!raw.complete && raw.socket?.destroyed))));
    return isHangUp ? prematureClose(error) : inWordsOf(FASTIFY_BUSBOY, error, raw.headers["content-type"]);
  }
}

function prematureClose(cause: unknown): Error {
  return new multipartErrors.PrematureCloseError(undefined, { cause });
}

/** Listens from now on, since the hook's stream may fail before the handler asks for a part. */
function relayHook(request: IncomingMessage, stream: Readable): Readable {
  const body = relay(request, { defaultEncoding: stream.readableEncoding ?? "utf8" }, prematureClose);
  finished(stream, { writable: false }, (error) => error && body.destroy(asClientFault(error)));
  stream.pipe(body);
  // Destroying the hook's stream could destroy the request with it, so that waits for the request's end.
  body.on("close", () => {
    stream.unpipe(body).resume();
    finished(request, () => stream.destroy());
  });
  return body;
}

/**
 * Gives an error of a hook's stream the status 400, unless it has an error status. Fastify's own parsers do the same.
 */
function asClientFault(error: Error & { statusCode?: number }): Error {
  if (!(Number(error.statusCode) >= 400)) Reflect.set(Object(error), "statusCode", 400);
  return error;
}
