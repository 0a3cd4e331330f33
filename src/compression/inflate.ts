// Inflate as a stage: each poll decodes one bounded step, so output is made only as fast as it is read.

import type { Bytes } from "../base/bytes.ts";
import { inflateKernel } from "../kernels/inflate.ts";
import { STEP_SIZE } from "../kernels/inflate-contract.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import { type Feed, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { Decompressor } from "./decompressor.ts";
import { type CodingRules, type InflateOptions, type InflateSettings, inflateSettings } from "./options.ts";

class InflateFeed implements Feed {
  readonly #input: Input;
  readonly #settings: InflateSettings;
  readonly #kernel = inflateKernel();
  #decompressor: Decompressor | undefined;

  constructor(input: Input, settings: InflateSettings) {
    this.#input = input;
    this.#settings = settings;
  }

  poll(waiter: Waiter): Polled<Bytes> {
    this.#decompressor ??= new Decompressor(this.#kernel, this.#settings);
    const decompressor = this.#decompressor;
    decompressor.check();
    const chunk = decompressor.stopped ? null : this.#input.peek(waiter);
    if (chunk === PENDING) return PENDING;
    if (chunk === null) {
      decompressor.end();
      return null;
    }
    // Copied first: `consume` calls onProgress, which may run another stream.
    const output = new Uint8Array(decompressor.step(chunk, STEP_SIZE));
    this.#input.consume(decompressor.consumed);
    return output;
  }

  release(reason?: unknown): void | Promise<void> {
    this.#decompressor = undefined;
    return this.#input.release(reason);
  }

  restart(): boolean {
    if (!this.#input.restart()) return false;
    this.#decompressor = undefined;
    return true;
  }
}

/**
 * The feed behind `inflate`, for layers that undo a content coding.
 * @internal
 */
export function inflateFeed(source: ByteSource, options?: InflateOptions & ReadOptions, rules?: CodingRules): Feed {
  const settings = Object.assign(inflateSettings(options), rules);
  return new InflateFeed(new Input(source, options, settings.leavesTrailing), settings);
}

/** Decompresses gzip, zlib or raw deflate as it is read, and verifies its checksums. */
export function inflate(source: ByteSource, options?: InflateOptions & ReadOptions): ByteReader {
  return stageReader(inflateFeed(source, options), options);
}
