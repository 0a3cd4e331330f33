// A file that `saveUploads` has written, and what can be done with it.

import { constants, promises as fs, openAsBlob } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { ignore } from "../../reader/feed.ts";
import { randomName } from "./write-file.ts";

export interface SavedFile {
  /** Absolute. The name is random, and owes nothing to the client's. `moveTo` updates it. */
  path: string;
  size: number;
  filename: string | null;
  safeFilename: string | null;
  /** The sender's claim. */
  mediaType: string | null;
  /** The type that the file's first bytes show. Only with the option `files` or `detectType`. */
  detectedType?: string;
  /** In hexadecimal. */
  digest?: string;
  /** Moves the file out of the reach of `cleanup`, also across file systems. Fails with EEXIST unless told to overwrite. */
  moveTo(path: string, options?: { overwrite?: boolean }): Promise<void>;
  /** A `File` that reads from the disk, for as long as the file stays where it is. */
  toFile(): Promise<File>;
}

/** @internal */
export function savedFile(facts: Omit<SavedFile, "moveTo" | "toFile">): SavedFile {
  async function moveTo(path: string, options?: { overwrite?: boolean }): Promise<void> {
    const target = resolve(path);
    if (target === facts.path) return;
    await (options?.overwrite === true ? moveReplacing : moveExclusively)(facts.path, target);
    facts.path = target;
  }

  async function toFile(): Promise<File> {
    const type = facts.detectedType ?? facts.mediaType ?? "application/octet-stream";
    // openAsBlob reports a missing file without saying which, or why.
    await fs.access(facts.path);
    return new File([await openAsBlob(facts.path)], facts.filename ?? "", { type });
  }

  // Not enumerable, so that the file stays plain data that can be compared, logged and cloned.
  return Object.defineProperties(facts, { moveTo: { value: moveTo }, toFile: { value: toFile } }) as SavedFile;
}

/** `rename` would replace a file that is there, and a check before it would leave a race. */
async function moveExclusively(from: string, to: string): Promise<void> {
  try {
    await fs.link(from, to);
  } catch (error) {
    // Besides another file system, a link fails on one that has none, with a code that differs by platform.
    if (["EEXIST", "ENOENT"].includes(codeOf(error))) throw error;
    await fs.copyFile(from, to, constants.COPYFILE_EXCL);
  }
  await fs.unlink(from);
}

async function moveReplacing(from: string, to: string): Promise<void> {
  try {
    return await fs.rename(from, to);
  } catch (error) {
    if (codeOf(error) !== "EXDEV") throw error;
  }
  // The copy is made beside the target, so that a failure leaves the old file whole.
  const copy = join(dirname(to), `.${randomName()}`);
  try {
    await fs.copyFile(from, copy, constants.COPYFILE_EXCL);
    await fs.rename(copy, to);
  } catch (error) {
    await fs.unlink(copy).catch(ignore);
    throw error;
  }
  await fs.unlink(from);
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? "";
}
