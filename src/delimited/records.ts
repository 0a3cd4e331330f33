import { limitOption } from "../base/limits.ts";
import type { Polled, Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import { PollIterator } from "../reader/read-queue.ts";
import { MAX_RECORD_SIZE, type RecordReader } from "../reader/records/record-reader.ts";
import type { ByteSource } from "../reader/sources/index.ts";

export interface RecordOptions extends ReadOptions {
  /** The bytes in one line or record, without its terminator. 16 MiB by default. */
  maxSize?: number;
}

/** One pass over a source. Leaving the loop early ends it. */
export interface Records<T> extends AsyncIterable<T> {
  /** The same items in arrays, as many at a time as have arrived. It saves a promise for each. */
  batches(): AsyncIterable<T[]>;
}

export function maxRecordSize(options: RecordOptions | undefined): number {
  return limitOption("maxSize", options?.maxSize, MAX_RECORD_SIZE);
}

/**
 * The input for reading `source` as text. For a part, that is its bytes with their transfer encoding undone.
 * @internal
 */
export function textInput(source: ByteSource, options: ReadOptions | undefined): Input {
  const decoded = (source as { textSource?(): ByteSource } | undefined)?.textSource?.() ?? source;
  // A stage only borrows a part, so it must also only borrow the reader of the part's decoded bytes.
  return new Input(decoded, options, decoded !== source);
}

/** @internal */
export function iterateRecords<T>(
  reader: Pick<RecordReader<T>, "next" | "nextBatch" | "close">,
  input: Input,
  maxSize: number,
): Records<T> {
  let state: "open" | "closed" | { error: unknown } = "open";

  function close(reason?: unknown): void | Promise<void> {
    if (state === "open") state = "closed";
    reader.close();
    return input.release(reason);
  }

  function iterate<Item>(poll: (waiter: Waiter) => Polled<Item>): AsyncIterableIterator<Item> {
    return new PollIterator((waiter) => {
      if (state === "closed") return null;
      if (state !== "open") throw state.error;
      try {
        const item = poll(waiter);
        if (item === null) void close();
        return item;
      } catch (error) {
        state = { error };
        void close(error);
        throw error;
      }
    }, close);
  }

  return {
    [Symbol.asyncIterator]: () => iterate((waiter) => reader.next(waiter, maxSize)),
    batches: () => iterate((waiter) => reader.nextBatch(waiter, maxSize)),
  };
}
