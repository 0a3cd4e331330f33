import { type Feed, ignore } from "../feed.ts";
import { pullFeed } from "./pull.ts";

/** Locks the stream at the first poll. It uses a reader, as Safari's streams are not async iterable. */
export function webStreamFeed(stream: ReadableStream<Uint8Array>, keep: boolean): Feed {
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  return pullFeed(
    () => {
      reader ??= stream.getReader();
      return reader.read();
    },
    (ended, reason) => {
      // Not awaited: cancelling one branch of a tee, as in a cloned Request, settles only when the other is done.
      if (!ended && !keep) (reader ?? stream).cancel(reason).catch(ignore);
      reader?.releaseLock();
    },
  );
}
