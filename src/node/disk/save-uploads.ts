import { createHash } from "node:crypto";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { GIB } from "../../base/limits.ts";
import type { Form } from "../../forms/form.ts";
import { readForm } from "../../forms/parse-form.ts";
import type { FormReader } from "../../forms/reader.ts";
import type { MultipartInput, MultipartOptions } from "../../multipart/read/body.ts";
import type { Part } from "../../multipart/read/part.ts";
import type { PartHead } from "../../multipart/read/part-head.ts";
import { randomName, removeFiles, writeFile } from "./write-file.ts";

export interface SaveOptions extends MultipartOptions {
  /** It must exist. The system's temporary directory by default. */
  directory?: string;
  /** An algorithm of node:crypto, such as `"sha256"`. Gives each file a `digest`. */
  hash?: string;
  /** Asked before each file is written. On false the file is skipped; throw to refuse the whole upload. */
  accept?(part: PartHead): boolean | PromiseLike<boolean>;
}

export interface SavedFile {
  /** Absolute. The name is random, and owes nothing to the client's. */
  path: string;
  size: number;
  filename: string | null;
  safeFilename: string | null;
  mediaType: string | null;
  /** In hexadecimal. */
  digest?: string;
}

export interface SavedForm extends Form<SavedFile> {
  /** Removes the files that are still where they were saved. May be called again. */
  cleanup(): Promise<void>;
}

/** Reads a form, streaming its files to disk. If it rejects, it has left no file and no open descriptor. */
export async function saveUploads(request: MultipartInput, options: SaveOptions = {}): Promise<SavedForm> {
  const directory = resolve(options.directory ?? tmpdir());
  // Made before anything is read, so that an unknown algorithm shows whether or not a file comes.
  const emptyHash = options.hash === undefined ? undefined : createHash(options.hash);
  const paths: string[] = [];

  async function store(part: Part, form: FormReader): Promise<SavedFile | null> {
    if (options.accept && !(await unlessAborted(options.accept(part), options.signal))) return null;
    const path = join(directory, randomName());
    const hash = emptyHash?.copy();
    const size = await writeFile(part.decoded(), path, { onBytes: hash && ((bytes) => hash.update(bytes)) });
    paths.push(path);
    form.onFailure(() => removeFiles([path]));
    // The source may have ended before the last write did, and then nothing else is listening to the signal.
    options.signal?.throwIfAborted();
    const { filename, safeFilename, mediaType } = part;
    return { path, size, filename, safeFilename, mediaType, ...(hash && { digest: hash.digest("hex") }) };
  }

  const form = await readForm(request, options, { maxTotalSize: 4 * GIB, store, skipped: null });
  return Object.assign(form as Form<SavedFile>, { cleanup: () => removeFiles(paths) });
}

function unlessAborted<T>(answer: T | PromiseLike<T>, signal: AbortSignal | undefined): T | PromiseLike<T> {
  if (!signal) return answer;
  return new Promise<T>((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason);
    if (signal.aborted) onAbort();
    signal.addEventListener("abort", onAbort, { once: true });
    Promise.resolve(answer)
      .finally(() => signal.removeEventListener("abort", onAbort))
      .then(resolve, reject);
  });
}
