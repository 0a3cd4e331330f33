// Inflate as a stage: each poll decodes one bounded step, so output is made only as fast as it is read.

import { type InflateKernel, STEP_SIZE } from "../kernels/inflate/contract.ts";
import { inflateKernel } from "../kernels/inflate/index.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import type { Feed, Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { type Stage, stageFeed } from "../reader/stage.ts";
import { unwrappedText } from "../text/unwrapped.ts";
import { Decompressor } from "./decompressor.ts";
import { type CodingRules, type InflateOptions, inflateSettings } from "./options.ts";

function* inflateStage(decompressor: Decompressor, input: Input, waiter: Waiter): Stage {
  while (!decompressor.stopped) {
    const chunk = input.peek(waiter);
    if (chunk === null) break;
    // The output is copied out of the kernel first: `consume` calls onProgress, which may run another stream.
    const output = chunk && new Uint8Array(decompressor.step(chunk, STEP_SIZE));
    if (output) input.consume(decompressor.consumed);
    yield output;
    decompressor.check();
  }
  decompressor.end();
}

/**
 * As `inflate`, for layers that undo a content coding.
 * @internal
 */
export function inflateFeed(
  source: ByteSource,
  kernel: InflateKernel,
  options: InflateOptions,
  rules: CodingRules,
): Feed {
  const settings = Object.assign(inflateSettings(options), rules);
  const input = new Input(source);
  return stageFeed((waiter) => inflateStage(new Decompressor(kernel, settings), input, waiter), input, true);
}

/** Decompresses gzip, zlib or raw deflate as it is read, and verifies its checksums. */
export function inflate(source: ByteSource, options?: InflateOptions & ReadOptions): ByteReader {
  const kernel = inflateKernel();
  const settings = inflateSettings(options);
  const input = new Input(source, options, settings.leavesTrailing);
  const feed = stageFeed((waiter) => inflateStage(new Decompressor(kernel, settings), input, waiter), input, true);
  return stageReader(feed, options, unwrappedText(input.text));
}
