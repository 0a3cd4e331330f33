import { limitOption } from "../../base/limits.ts";
import { checkIsText } from "../../text/decode.ts";
import type { Channel } from "../channel.ts";
import type { Step } from "../read-queue.ts";
import { LineReader, type LineReaderOptions, lineOptions } from "./line-reader.ts";
import { MAX_RECORD_SIZE } from "./record-reader.ts";

export interface ReadLineOptions extends LineReaderOptions {
  /** The bytes in the line, without its line end. 16 MiB by default. */
  maxSize?: number;
}

/**
 * Makes the steps of `readLine` on one channel. Calls with the same options share a line reader, and so the lines that
 * it has cut ahead.
 * @internal
 */
export function lineSteps(channel: Channel): (options: ReadLineOptions | undefined) => Step<string | null> {
  let used: LineReaderOptions = {};
  let shared: LineReader | undefined;
  return (options) => {
    const maxSize = limitOption("maxSize", options?.maxSize, MAX_RECORD_SIZE);
    checkIsText(channel.text);
    if (
      !shared ||
      options?.newline !== used.newline ||
      options?.charset !== used.charset ||
      options?.fallbackCharset !== used.fallbackCharset ||
      options?.invalid !== used.invalid
    ) {
      used = lineOptions(options);
      shared = new LineReader(channel, channel, used);
    }
    const lines = shared;
    return (waiter) => {
      try {
        return lines.next(waiter, maxSize);
      } catch (error) {
        throw channel.fail(error);
      }
    };
  };
}
