// Copies a reader to a file. One write is under way at a time, and what arrives meanwhile makes up the next: a write
// costs a trip through the thread pool whatever its size, so a fast upload is cheapest in large ones.

import { type FileHandle, open, unlink } from "node:fs/promises";
import type { Bytes } from "../../base/bytes.ts";
import { Gatherer } from "../../base/gatherer.ts";
import { KIB, MIB } from "../../base/limits.ts";
import type { ByteReader } from "../../reader/byte-reader.ts";
import { CHANNEL } from "../../reader/channel.ts";
import { ignore, PENDING } from "../../reader/feed.ts";
import { ReadQueue } from "../../reader/read-queue.ts";

export interface WriteOptions {
  /** Replaces an existing file instead of failing. */
  overwrite?: boolean;
  /** By default only the owner may read the file. */
  mode?: number;
  /** Waits until the bytes are on the device. */
  flush?: boolean;
  /** Sees every byte, in order. */
  onBytes?(bytes: Bytes): void;
}

const OWNER_ONLY = 0o600;

/** All open files share this much for their next writes, so that many uploads at once hold little each. */
const SHARED_BATCH_SIZE = 4 * MIB;
const SMALLEST_BATCH = 32 * KIB;
const LARGEST_BATCH = MIB;
let openFiles = 0;

const NAME_SIZE = 16;
/** Random bytes are fetched for many names at once, since each call costs microseconds. */
const randomPool = Buffer.alloc(64 * NAME_SIZE);
let poolUsed = randomPool.length;

export function randomName(): string {
  if (poolUsed === randomPool.length) {
    // Not imported, since loading it would slow every start.
    process.getBuiltinModule("node:crypto").randomFillSync(randomPool);
    poolUsed = 0;
  }
  poolUsed += NAME_SIZE;
  return randomPool.toString("hex", poolUsed - NAME_SIZE, poolUsed);
}

/** Gives the size. When it settles the descriptor is closed, and after a failure the file is gone. */
export async function writeFile(source: ByteReader, path: string, options: WriteOptions = {}): Promise<number> {
  const opening = open(path, options.overwrite ? "w" : "wx", options.mode ?? OWNER_ONLY);
  openFiles++;
  try {
    const size = await copy(source, opening, options);
    const file = await opening;
    if (options.flush) await file.sync();
    await file.close();
    return size;
  } catch (error) {
    // If the file could not be opened, this throws why, and whatever is at the path stays.
    const file = await opening;
    // This waits for a write that is under way. Errors in the cleanup are ignored, so that the first error is thrown.
    await file.close().catch(ignore);
    await removeFiles([path]).catch(ignore);
    throw error;
  } finally {
    openFiles--;
  }
}

/** Ignores files that are gone already. Tries all paths before it throws the first error. */
export async function removeFiles(paths: string[]): Promise<void> {
  for (const result of await Promise.allSettled(paths.map((path) => unlink(path)))) {
    if (result.status === "rejected" && result.reason.code !== "ENOENT") throw result.reason;
  }
}

/** The first batch is gathered while the file opens, so that a small file needs only one write. */
function copy(source: ByteReader, opening: Promise<FileHandle>, { onBytes }: WriteOptions): Promise<number> {
  const channel = source[CHANNEL];
  const reads = new ReadQueue();
  const batch = new Gatherer();
  let size = 0;
  let ended = false;
  /** Undefined while the file is being opened or written to. */
  let idleFile: FileHandle | undefined;
  let failure: { error: unknown } | undefined;

  const onIdle = (file: FileHandle): void => {
    idleFile = file;
    reads.wake();
  };
  const onFailed = (error: unknown): void => {
    failure = { error };
    reads.wake();
  };

  opening.then(onIdle, onFailed);
  return reads.run((waiter) => {
    if (failure) throw failure.error;
    const batchSize = Math.min(Math.max(SHARED_BATCH_SIZE / openFiles, SMALLEST_BATCH), LARGEST_BATCH);
    for (;;) {
      while (!ended && batch.size < batchSize) {
        const bytes = channel.take(waiter);
        if (bytes === PENDING) break;
        ended = bytes === null;
        if (bytes === null) break;
        onBytes?.(bytes);
        batch.push(bytes);
      }
      if (!idleFile) return PENDING;
      if (batch.size === 0) return ended ? size : PENDING;
      const file = idleFile;
      idleFile = undefined;
      size += batch.size;
      writeAll(file, batch.takePieces()).then(() => onIdle(file), onFailed);
    }
  });
}

/** A disk that fills up first takes part of a write, and reports the error only at the next. */
async function writeAll(file: FileHandle, pieces: Bytes[]): Promise<void> {
  while (pieces.length > 0) {
    let { bytesWritten } = await file.writev(pieces);
    if (bytesWritten === 0) throw new Error("the file system accepts no more bytes");
    let whole = 0;
    while (whole < pieces.length && pieces[whole].length <= bytesWritten) bytesWritten -= pieces[whole++].length;
    pieces.splice(0, whole);
    if (bytesWritten > 0) pieces[0] = pieces[0].subarray(bytesWritten);
  }
}
