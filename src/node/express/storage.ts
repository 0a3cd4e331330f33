// The two storage engines. They keep to the contract of any other, so an engine of the user's may wrap them.

import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ByteReader } from "../../reader/byte-reader.ts";
import { randomName, removeFiles, writeFile } from "../disk/write-file.ts";
import { readWhole } from "../file-stream.ts";
import type { DiskStorageOptions, File, StorageEngine, UploadRequest } from "./types.ts";

const READ_AND_WRITE_FOR_ALL = 0o666;

/** Calls a function of the user's that answers through a callback. If it is async, a rejection counts too. */
export function ask<T>(call: (callback: (error?: unknown, answer?: T) => void) => unknown): Promise<T> {
  return new Promise((resolve, reject) => {
    const returned = call((error, answer) => (error ? reject(error) : resolve(answer as T)));
    if (returned instanceof Promise) returned.catch(reject);
  });
}

/** Unlike most engines, these two always call back when the file's stream fails, having left nothing behind. */
export abstract class OwnStorage implements StorageEngine {
  protected abstract store(request: UploadRequest, file: File): Promise<Partial<File>>;
  protected abstract remove(file: Partial<File>): Promise<void>;

  _handleFile(request: UploadRequest, file: File, callback: (error?: unknown, info?: Partial<File>) => void): void {
    this.store(request, file).then((info) => callback(null, info), callback);
  }

  _removeFile(_request: UploadRequest, file: File, callback: (error?: Error | null) => void): void {
    this.remove(file).then(() => callback(null), callback);
  }
}

export class MemoryStorage extends OwnStorage {
  protected async store(_request: UploadRequest, file: File): Promise<Partial<File>> {
    const buffer = await readWhole(file.stream);
    return { buffer, size: buffer.length };
  }

  protected async remove(file: Partial<File>): Promise<void> {
    delete file.buffer;
  }
}

class DiskStorage extends OwnStorage {
  readonly #options: DiskStorageOptions;

  constructor(options: DiskStorageOptions) {
    super();
    this.#options = options;
    if (typeof options.destination === "string") mkdirSync(options.destination, { recursive: true });
  }

  protected async store(request: UploadRequest, file: File): Promise<Partial<File>> {
    const { destination: folder = tmpdir(), filename: pickName, flush } = this.#options;
    const destination = typeof folder === "string" ? folder : await ask<string>((done) => folder(request, file, done));
    const filename = pickName ? await ask<string>((done) => pickName(request, file, done)) : randomName();
    const path = join(destination, filename);
    // Opening might replace a good file.
    if (file.stream.errored) throw file.stream.errored;
    const mode = this.#options.mode ?? (pickName && READ_AND_WRITE_FOR_ALL);
    const size = await writeFile(new ByteReader(file.stream), path, { overwrite: Boolean(pickName), mode, flush });
    return { destination, filename, path, size };
  }

  protected async remove(file: Partial<File>): Promise<void> {
    const { path } = file;
    delete file.destination;
    delete file.filename;
    delete file.path;
    if (path) await removeFiles([path]);
  }
}

/** Gives each file a `buffer`. */
export function memoryStorage(): StorageEngine {
  return new MemoryStorage();
}

/** Gives each file a `destination`, a `filename` and a `path`. */
export function diskStorage(options: DiskStorageOptions = {}): StorageEngine {
  return new DiskStorage(options);
}
