// Applications, and frameworks such as Nest, recognise a client's fault by the error's message. So where multer or
// @fastify/multipart has a message for a fault, we use it. `code` and `status` stay ours, and `cause` has our message.

import { BodyError } from "../base/errors.ts";

/** The messages that differ between multer and @fastify/multipart. */
export interface Wording {
  truncated: string;
  badPartHeader?: string;
}

const HAS_BOUNDARY = /boundary\s*=\s*(?!"")[^\s;]/i;
/** How our own messages about a part's headers begin. */
const ABOUT_PART_HEADER = /^(?:a part's header|a part has more than one|(?:a|the) header|the Content-Disposition)/;

export function inWordsOf(wording: Wording, error: unknown, contentType = ""): unknown {
  if (!(error instanceof BodyError)) return error;
  let message: string | undefined;
  if (error.code === "truncated") message = wording.truncated;
  else if (error.code === "bad-content-type" && !HAS_BOUNDARY.test(contentType))
    message = "Multipart: Boundary not found";
  else if (ABOUT_PART_HEADER.test(error.message)) message = wording.badPartHeader;
  return withStatusCode(message ? reword(error, message) : error);
}

/** A copy of `cause` under another message. */
export function reword(cause: Error, message: string): Error {
  const copy =
    cause instanceof BodyError ? new BodyError(cause.code, message, { cause }) : new Error(message, { cause });
  return Object.assign(copy, { ...cause });
}

/** Express and Fastify read `status`, but Nest and many error handlers read only `statusCode`. */
export function withStatusCode<T>(error: T): T {
  return error instanceof BodyError ? Object.assign(error, { statusCode: error.status }) : error;
}
