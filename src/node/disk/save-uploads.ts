import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { GIB } from "../../base/limits.ts";
import { unlessAborted } from "../../forms/abort.ts";
import type { FilePart } from "../../forms/file-part.ts";
import type { Form } from "../../forms/form.ts";
import { type FormReadOptions, readForm } from "../../forms/parse-form.ts";
import type { FormReader } from "../../forms/reader.ts";
import type { FileRules, RequiredNames } from "../../forms/rules/options.ts";
import type { MultipartInput } from "../../multipart/read/body.ts";
import type { PartHead } from "../../multipart/read/part-head.ts";
import { withNodeCodings } from "../codings.ts";
import { type SavedFile, savedFile } from "./saved-file.ts";
import { randomName, removeFiles, writeFile } from "./write-file.ts";

export interface SaveOptions<Data = unknown, Files extends FileRules = FileRules> extends FormReadOptions<Data, Files> {
  /** It must exist. The system's temporary directory by default. */
  directory?: string;
  /** An algorithm of node:crypto, such as `"sha256"`. Gives each file a `digest`. */
  hash?: string;
  /** Asked before each file is written. On false the file is skipped; throw to refuse the whole upload. */
  accept?(part: PartHead & Pick<FilePart, "detectedType">): boolean | PromiseLike<boolean>;
}

export interface SavedForm<Data = unknown, Required extends string = never> extends Form<SavedFile, Data, Required> {
  /** Removes the files that are still where they were saved. May be called again. */
  cleanup(): Promise<void>;
  /** The same, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/** Reads a form, streaming its files to disk. If it rejects, it has left no file and no open descriptor. */
export async function saveUploads<Data = unknown, const Files extends FileRules = FileRules>(
  request: MultipartInput,
  options: SaveOptions<Data, Files> = {},
): Promise<SavedForm<Data, RequiredNames<Files>>> {
  const directory = resolve(options.directory ?? tmpdir());
  // Made before anything is read, so that an unknown algorithm throws even if the form has no file.
  const emptyHash =
    options.hash === undefined ? undefined : process.getBuiltinModule("node:crypto").createHash(options.hash);
  const paths: string[] = [];

  async function store(part: FilePart, form: FormReader): Promise<SavedFile | null> {
    if (options.accept && !(await unlessAborted(options.accept(part), options.signal))) return null;
    const path = join(directory, randomName());
    const hash = emptyHash?.copy();
    const size = await writeFile(part.decoded(), path, { onBytes: hash && ((bytes) => hash.update(bytes)) });
    paths.push(path);
    form.onFailure(() => removeFiles([path]));
    // The source may have ended before the last write did, and then nothing else is listening to the signal.
    options.signal?.throwIfAborted();
    const { filename, safeFilename, mediaType, detectedType } = part;
    const optional = { ...(detectedType && { detectedType }), ...(hash && { digest: hash.digest("hex") }) };
    return savedFile({ path, size, filename, safeFilename, mediaType, ...optional });
  }

  const withCodings = { ...options, codings: withNodeCodings(options.codings) };
  const form = await readForm(request, withCodings, { maxTotalSize: 4 * GIB, store, skipped: null });
  const cleanup = (): Promise<void> => removeFiles(paths);
  return Object.assign(form as Form<SavedFile, Data, RequiredNames<Files>>, {
    cleanup,
    [Symbol.asyncDispose]: cleanup,
  });
}
