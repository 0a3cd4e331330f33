import { readLineKernel } from "#platform/kernels/for-parts";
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

const OPTION_NAMES = ["maxSize", "newline", "charset", "fallbackCharset", "invalid"] as const;

/**
 * Makes the steps of `readLine` on one channel. Calls with the same options share one LineReader, so that the lines
 * which it has already decoded are not decoded again.
 * @internal
 */
export function lineSteps(channel: Channel): (options: ReadLineOptions | undefined) => Step<string | null> {
  let used: ReadLineOptions | undefined;
  let step: Step<string | null> | undefined;
  return (options) => {
    checkIsText(channel.text);
    if (!step || ((options || used) && OPTION_NAMES.some((name) => options?.[name] !== used?.[name]))) {
      step = lineStep(channel, options);
      used = options && { ...options };
    }
    return step;
  };
}

function lineStep(channel: Channel, options: ReadLineOptions | undefined): Step<string | null> {
  const maxSize = limitOption("maxSize", options?.maxSize, MAX_RECORD_SIZE);
  const lines = new LineReader(channel, channel, lineOptions(options), readLineKernel());
  return (waiter) => {
    try {
      return lines.next(waiter, maxSize);
    } catch (error) {
      throw channel.fail(error);
    }
  };
}
