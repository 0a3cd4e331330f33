import { BodyError } from "../../base/errors.ts";
import { ignore } from "../../reader/feed.ts";
import { PollIterator } from "../../reader/read-queue.ts";
import { textContext } from "../../text/options.ts";
import { type Body, type MultipartInput, type MultipartOptions, openBody } from "./body.ts";
import { multipartType } from "./boundary.ts";
import { MultipartCore } from "./core.ts";
import { sniffDashedBoundary } from "./dashed-boundary.ts";
import { Limits } from "./limits.ts";
import type { Part } from "./part.ts";
import { MultipartReader } from "./reader.ts";

/** The parts of a multipart body of any subtype, each streamed as it arrives. An unread part is skipped. */
export function parseMultipart(input: MultipartInput, options: MultipartOptions = {}): AsyncIterableIterator<Part> {
  const limits = new Limits(options);
  const text = textContext(options);
  let body: Body | undefined;
  try {
    body = openBody(input, options, limits);
    const { subtype, boundary, charset } = multipartType(body.contentType, options.boundary);
    const isLive = subtype === "x-mixed-replace";
    if (isLive) limits.maxParts = options.maxParts ?? Infinity;
    const reader = new MultipartReader(body.input, options.signal);
    const form = charset ? { ...text, requestLabel: charset } : text;
    const open = (inUse: string): MultipartCore => new MultipartCore(inUse, reader, limits, subtype, form);
    reader.use(isLive && /^--./.test(boundary) ? sniffDashedBoundary(boundary, open) : open(boundary));
    return new PollIterator(
      (waiter) => reader.poll(waiter),
      () => reader.close(),
    );
  } catch (error) {
    if (!(error instanceof BodyError)) throw error;
    // The loop throws it, so that callers handle every fault of the sender in one place.
    void body?.input.release(error);
    return new PollIterator<Part>(() => {
      throw error;
    }, ignore);
  }
}
