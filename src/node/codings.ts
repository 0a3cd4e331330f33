// Brotli (RFC 7932) and zstd (RFC 8878) as stages. node:zlib decodes; it is loaded at the first read, since most
// servers never meet either coding.

import { BodyError } from "../base/errors.ts";
import { flagOption, limitOption } from "../base/limits.ts";
import { type ContentCodingOptions, checkCodings } from "../codings/content.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import type { Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { type Stage, stageFeed } from "../reader/stage.ts";
import { unwrappedText } from "../text/unwrapped.ts";
import { type Zlib, ZlibDriver } from "./codings/zlib-driver.ts";
import { readZstdFrames } from "./codings/zstd-frames.ts";

export interface DecodeOptions extends ReadOptions {
  /** The most bytes to put out. No limit by default. */
  maxSize?: number;
  /** Accepts line breaks after the compressed data, where otherwise only zeros may follow. */
  lenient?: boolean;
}

/** Reads one format's input, and passes it through the driver. */
type FormatReader = (driver: ZlibDriver, zlib: Zlib) => Stage;

function decodeWith(name: string, read: FormatReader, source: ByteSource, options?: DecodeOptions): ByteReader {
  const maxSize = limitOption("maxSize", options?.maxSize, Infinity);
  const lenient = flagOption("lenient", options?.lenient);
  const input = new Input(source, options);
  let driver: ZlibDriver | undefined;

  function start(waiter: Waiter): Stage {
    driver?.close();
    driver = new ZlibDriver({ name, maxSize, lenient }, input, waiter);
    return read(driver, process.getBuiltinModule("node:zlib"));
  }

  const release = (reason: unknown): void | Promise<void> => {
    driver?.close();
    return input.release(reason);
  };
  const feed = stageFeed(start, { release, restart: () => input.restart() }, true);
  return stageReader(feed, options, unwrappedText(input.text));
}

function* readBrotli(driver: ZlibDriver, zlib: Zlib): Stage {
  driver.open(zlib.createBrotliDecompress);
  for (let bytes = yield* driver.take(); bytes; bytes = yield* driver.take()) {
    const unused = yield* driver.decode(bytes);
    // node:zlib leaves input unused only after the end of the stream.
    if (unused.length > 0) return yield* driver.skipPadding(unused);
  }
  yield* driver.end();
}

function readZstd(driver: ZlibDriver, zlib: Zlib): Stage {
  if (zlib.createZstdDecompress) return readZstdFrames(driver, zlib.createZstdDecompress);
  throw new BodyError("unsupported", "this runtime's node:zlib has no zstd, which came with Node 22.15");
}

/** Decompresses Brotli as it is read. Pass it as `codings: { br: decodeBrotli }` to undo that content coding. */
export function decodeBrotli(source: ByteSource, options?: DecodeOptions): ByteReader {
  return decodeWith("Brotli", readBrotli, source, options);
}

/** Decompresses zstd as it is read, with a window of at most 8 MiB. Before Node 22.15 a read gives `unsupported`. */
export function decodeZstd(source: ByteSource, options?: DecodeOptions): ByteReader {
  return decodeWith("zstd", readZstd, source, options);
}

/**
 * The default decoders of the Node entry points, merged with the user's. The user's win.
 * @internal
 */
export function withNodeCodings(given: ContentCodingOptions["codings"]): ContentCodingOptions["codings"] {
  return { br: decodeBrotli, zstd: decodeZstd, ...(given === undefined ? {} : checkCodings(given)) };
}
