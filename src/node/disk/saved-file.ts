// A file that `saveUploads` has written, and what can be done with it.

import { constants, promises as fs, openAsBlob } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { ignore } from "../../reader/feed.ts";
import { randomName } from "./write-file.ts";

export interface SavedFile {
  /** Absolute. The name is random, and not derived from the client's. `moveTo` updates it. */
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
  /**
   * Moves the file, also across file systems, so that `cleanup` leaves it. Without `overwrite`, an existing target
   * gives EEXIST.
   */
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

/** Links and then unlinks, because `rename` would replace an existing file, and checking first would be a race. */
async function moveExclusively(from: string, to: string): Promise<void> {
  try {
    await fs.link(from, to);
  } catch (error) {
    // Linking fails across file systems, and on those without hard links. The code varies, so copy on any other error.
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
