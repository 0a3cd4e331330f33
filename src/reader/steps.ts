// The reads that may need more than one chunk, as steps for `ReadQueue`.

import { type Bytes, checkAttached } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { Gatherer } from "../base/gatherer.ts";
import { limitError } from "../base/limits.ts";
import { FOR_BROWSERS } from "../kernels/platform.ts";
import type { Channel } from "./channel.ts";
import { PENDING } from "./feed.ts";
import { finishLargeBody, LARGE_BODY_SIZE, type Sliced } from "./large-body.ts";
import type { Step } from "./read-queue.ts";

/** Hands up to `size` bytes to `use`, piece by piece; then gives what `finish` makes of their count. */
export function forBytes<T>(
  channel: Channel,
  size: number,
  use: (bytes: Bytes, at: number) => void,
  finish: (count: number) => T,
): Step<T> {
  let count = 0;
  return (waiter) => {
    channel.check();
    while (count < size) {
      const bytes = channel.take(waiter, size - count);
      if (bytes === PENDING) return PENDING;
      if (bytes === null) break;
      use(bytes, count);
      count += bytes.length;
    }
    return finish(count);
  };
}

/** Takes `size` bytes, or fewer at the end. Memory grows with what comes, not with what is asked for. */
export function gather<T>(channel: Channel, size: number, finish: (gathered: Gatherer) => T): Step<T> {
  const gathered = new Gatherer();
  return forBytes(
    channel,
    size,
    (bytes) => gathered.push(bytes),
    () => finish(gathered),
  );
}

/** As `gather`, but the bytes stay readable. If the first chunk is large enough, it is not split or copied. */
export function lookAhead(channel: Channel, size: number): Step<Bytes> {
  let acrossChunks: Step<Bytes> | undefined;
  return (waiter) => {
    if (!acrossChunks && size > 0) {
      const first = channel.peek(waiter);
      if (first === PENDING) return PENDING;
      if (first && first.length >= size) return first.subarray(0, size);
    }
    acrossChunks ??= gather(channel, size, (gathered) => {
      const bytes = gathered.take();
      channel.unread(bytes);
      return bytes;
    });
    return acrossChunks(waiter);
  };
}

/**
 * Takes everything. More than `maxSize` bytes fail the channel, and so does an error from `finish`.
 * `finishInSlices` does the same as `finish`, for a large body.
 */
export function gatherAll<T>(
  channel: Channel,
  maxSize: number,
  finish: (bytes: Bytes) => T,
  field?: string | null,
  finishInSlices?: (bytes: Bytes) => Sliced<T>,
): Step<T> {
  // Not built on `gather`: most small bodies are one piece, and then need no Gatherer.
  let first: Bytes | undefined;
  let gathered: Gatherer | undefined;
  let size = 0;
  let finishing: Step<T> | undefined;
  return (waiter) => {
    while (size <= maxSize) {
      const bytes = channel.take(waiter, maxSize + 1 - size);
      if (bytes === PENDING) return PENDING;
      if (bytes === null) break;
      size += bytes.length;
      if (first && !gathered) {
        gathered = new Gatherer();
        gathered.push(first);
      }
      first ??= bytes;
      gathered?.push(bytes);
    }
    try {
      first ??= new Uint8Array(0);
      checkAttached(first);
      if (!FOR_BROWSERS && size > LARGE_BODY_SIZE && size <= maxSize) {
        finishing ??= finishLargeBody(gathered?.takePieces() ?? [first], finish, finishInSlices);
        return finishing(waiter);
      }
      if (size <= maxSize) return finish(gathered?.take() ?? first);
      throw limitError("maxSize", `the body is larger than ${maxSize} bytes`, { offset: channel.position - 1 });
    } catch (error) {
      if (error instanceof BodyError && typeof field === "string") error.field = field;
      throw channel.fail(error);
    }
  };
}
