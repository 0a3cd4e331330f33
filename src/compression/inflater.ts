// Inflate without I/O or promises: piece by piece, or all at once.

import { asBytes, type Bytes, range } from "../base/bytes.ts";
import { Gatherer } from "../base/gatherer.ts";
import { checkCount, MAX_GATHERED_SIZE } from "../base/limits.ts";
import { LARGEST_STEP, STEP_SIZE } from "../kernels/inflate/contract.ts";
import { inflateKernel } from "../kernels/inflate/index.ts";
import { allocateUnfilled } from "../kernels/native.ts";
import { Decompressor, GZIP_ID1 } from "./decompressor.ts";
import { type InflateOptions, inflateSettings } from "./options.ts";

/** The synchronous core of `inflate`. It needs no closing. After a failure, every call throws that same error. */
export class Inflater {
  readonly #decompressor: Decompressor;

  constructor(options?: InflateOptions) {
    this.#decompressor = new Decompressor(inflateKernel(), inflateSettings(options));
  }

  /** The stream has ended and `trailing` is `"leave"`, so `write` consumes nothing more. */
  get done(): boolean {
    return this.#decompressor.stopped;
  }

  /**
   * Decodes from the start of `chunk`, and gives at most `maxOutput` bytes (64 KiB by default). Write the rest of
   * the chunk again: once all of it is consumed, every byte that it can yield has been given.
   */
  write(chunk: Uint8Array, maxOutput = STEP_SIZE): { consumed: number; output: Uint8Array<ArrayBuffer> } {
    const stepSize = Math.min(checkCount("maxOutput", maxOutput, 1), LARGEST_STEP);
    const output = new Uint8Array(this.#decompressor.step(asBytes(chunk), stepSize));
    return { consumed: this.#decompressor.consumed, output };
  }

  /** Says that the input is over. Throws `truncated` unless it was a whole stream. */
  end(): void {
    this.#decompressor.end();
  }
}

/** Deflate cannot expand further: a match of 258 bytes takes at least two bits. */
const LARGEST_RATIO = 1032;

/** The size in the trailer, if the input looks like gzip and that size is possible and allowed; else 0. */
function statedSize(input: Bytes, maxSize: number): number {
  if (input[0] !== GZIP_ID1) return 0;
  const size = input.subarray(-4).reduceRight((sum, byte) => sum * 256 + byte, 0);
  return size <= Math.min(maxSize, MAX_GATHERED_SIZE, LARGEST_RATIO * input.length) ? size : 0;
}

/** Decompresses gzip, zlib or raw deflate in one call. `maxSize` is 128 MiB by default. */
export function inflateSync(bytes: Uint8Array, options?: InflateOptions): Uint8Array<ArrayBuffer> {
  const input = asBytes(bytes);
  const settings = inflateSettings(options, MAX_GATHERED_SIZE);
  const decompressor = new Decompressor(inflateKernel(), settings);
  let at = 0;
  const nextOutput = (): Bytes | undefined => {
    if (at === input.length || decompressor.stopped) return void decompressor.end();
    const output = decompressor.step(range(input, at, input.length), LARGEST_STEP);
    at += decompressor.consumed;
    return output;
  };

  // If one step is not enough, allocate the size that the gzip trailer states, which saves a copy when it is right.
  let output = nextOutput();
  const guess = at < input.length && !settings.leavesTrailing ? statedSize(input, settings.maxSize) : 0;
  const gathered = new Gatherer();
  if (guess > 0) {
    const result = allocateUnfilled(guess);
    let size = 0;
    for (; output && size + output.length <= guess; output = nextOutput()) {
      result.set(output, size);
      size += output.length;
    }
    if (!output) return size === guess ? result : result.slice(0, size);
    gathered.push(result.subarray(0, size));
  }
  for (; output; output = nextOutput()) if (output.length > 0) gathered.push(new Uint8Array(output));
  return gathered.take();
}
