import { BodyError } from "../../base/errors.ts";
import { ignore, type Polled } from "../../reader/feed.ts";
import { PollIterator } from "../../reader/read-queue.ts";
import { type Body, type MultipartInput, type MultipartOptions, openBody } from "./body.ts";
import { multipartType } from "./boundary.ts";
import { Limits } from "./limits.ts";
import type { Part } from "./part.ts";
import { MultipartReader } from "./reader.ts";

/** The parts of a multipart body of any subtype, each streamed as it arrives. An unread part is skipped. */
export function parseMultipart(input: MultipartInput, options: MultipartOptions = {}): AsyncIterableIterator<Part> {
  const limits = new Limits(options);
  let body: Body | undefined;
  try {
    body = openBody(input, options, limits);
    const { subtype, boundary } = multipartType(body.contentType, options.boundary);
    const isLive = subtype === "x-mixed-replace";
    if (isLive) limits.maxParts = options.maxParts ?? Infinity;
    const reader = new MultipartReader(body.input, boundary, limits, options.signal, isLive);
    return new PollIterator(
      (waiter) => reader.poll(waiter) as Polled<Part>,
      () => reader.close(),
    );
  } catch (error) {
    if (!(error instanceof BodyError)) throw error;
    // All of the peer's faults show in one place: the loop.
    void body?.input.release(error);
    return new PollIterator<Part>(() => {
      throw error;
    }, ignore);
  }
}
