// Reads a stream in Node's style, such as one of readable-stream, in a bundle for browsers. Most of NodeStreamFeed
// deals with sockets, requests and middleware that shares them, and a page has none of those.

import { asBytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { type Feed, PENDING, type Waiter } from "../feed.ts";
import { giveBack } from "./node-release.ts";
import type { NodeStream } from "./node-shape.ts";

/** With `keep`, releasing leaves the stream paused, with the unread bytes back in it. */
export function pageStreamFeed(stream: NodeStream, keep: boolean): Feed {
  const chunks: unknown[] = [];
  let waiting: Waiter | undefined;
  let isOpen = false;
  let error: unknown;
  let hasEnded = stream.readableEnded ?? stream._readableState?.endEmitted;
  const onData = (chunk: unknown): void => {
    chunks.push(chunk);
    waiting?.wake();
    if (chunks.length > 0) stream.pause();
  };
  const onStop = (cause?: unknown): void => {
    error ||= cause || stream.errored || new BodyError("truncated", "the stream closed before its end");
    waiting?.wake();
  };
  stream.on("error", onStop);
  stream.on("close", () => onStop());
  stream.on("end", () => {
    hasEnded = !error;
    waiting?.wake();
  });
  // A Minipass that is destroyed emits no public event.
  stream.promise?.().catch(() => onStop());
  if (stream.destroyed) onStop();
  return {
    poll(waiter) {
      // Some streams emit their data from inside `on` and `resume`.
      waiting = undefined;
      if (!isOpen) stream.on("data", onData);
      isOpen = true;
      if (chunks.length === 0) stream.resume();
      if (chunks.length > 0) return asBytes(chunks.shift());
      if (hasEnded) return null;
      if (error) throw error;
      waiting = waiter;
      return PENDING;
    },
    release(_reason, unread = []) {
      waiting = undefined;
      stream.removeListener("data", onData);
      if (hasEnded) return;
      if (keep) giveBack(stream, [...unread, ...chunks]);
      // A two-way stream may still have to carry an answer.
      else if (stream._write && !stream._transform) stream.resume();
      else stream.destroy?.();
    },
  };
}
