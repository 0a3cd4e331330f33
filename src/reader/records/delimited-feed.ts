import { type Bytes, range } from "../../base/bytes.ts";
import { type Feed, PENDING, type Waiter } from "../feed.ts";
import type { Input } from "../input.ts";
import { type Stage, stageFeed } from "../stage.ts";
import type { Delimiter } from "./delimiter.ts";

/** The search starts with this many bytes and widens, so that a short record does not pay for a large chunk. */
const FIRST_SCAN_SIZE = 256;
/** A larger chunk is passed on in pieces of this size, so that searching it does not hold the event loop. */
const LARGEST_PIECE = 262144;

/** Gives the bytes before the next delimiter, then consumes the delimiter and calls `onFound`. */
export function delimitedFeed(delimiter: Delimiter, input: Input, onFound: () => void): Feed {
  return {
    ...stageFeed((waiter) => upToDelimiter(delimiter, input, onFound, waiter), input),
    // This stage passes its source's bytes on unchanged, so a cancel can give back those that nobody has used.
    release: (reason, unread = []) => input.release(reason, [...unread, delimiter.bytes.slice(0, delimiter.matched)]),
  };
}

/** Bytes that may begin the delimiter are held back. They need no buffer, as they equal its first `matched` bytes. */
function* upToDelimiter(delimiter: Delimiter, input: Input, onFound: () => void, waiter: Waiter): Stage {
  for (let bytes = input.peek(waiter); bytes !== null; bytes = input.peek(waiter)) {
    if (bytes === PENDING) {
      yield PENDING;
      continue;
    }
    const chunk = range(bytes, 0, Math.min(bytes.length, LARGEST_PIECE));
    const held = delimiter.matched;
    const end = findEnd(delimiter, chunk);
    /** Where the data stops, counted from the chunk's start. Negative if that is inside the held bytes. */
    const stop = end < 0 ? chunk.length - delimiter.matched : end - delimiter.bytes.length;
    if (held > 0 && stop > -held) {
      // Some of the held bytes were data after all. Yield those, and then search the chunk again.
      delimiter.matched = Math.max(-stop, 0);
      yield delimiter.bytes.slice(0, held - delimiter.matched);
    } else if (end < 0 || stop > 0) {
      // The delimiter stays in the source until the data has been read, so that a cancel loses nothing.
      input.consume(end < 0 ? chunk.length : stop);
      yield range(chunk, 0, Math.max(stop, 0));
    } else {
      input.consume(end);
      return onFound();
    }
  }
  const held = delimiter.bytes.slice(0, delimiter.matched);
  delimiter.matched = 0;
  yield held;
}

function findEnd(delimiter: Delimiter, chunk: Bytes): number {
  const ends: number[] = [];
  for (let at = 0, size = FIRST_SCAN_SIZE; at < chunk.length; at += size, size *= 8) {
    if (delimiter.scan(chunk, at, Math.min(at + size, chunk.length), 1, ends) > 0) return ends[0];
  }
  return -1;
}
