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

/** Unlike most engines, ours always call back when the file's stream fails, having left nothing behind. */
export const BUILT_IN = new WeakMap<StorageEngine, "memory" | "disk">();

function builtIn(
  kind: "memory" | "disk",
  store: (request: UploadRequest, file: File) => Promise<Partial<File>>,
  remove: (file: Partial<File>) => Promise<unknown>,
): StorageEngine {
  const engine: StorageEngine = {
    _handleFile: (request, file, done) => void store(request, file).then((info) => done(null, info), done),
    _removeFile: (_request, file, done) => void remove(file).then(() => done(null), done),
  };
  BUILT_IN.set(engine, kind);
  return engine;
}

/** Gives each file a `buffer`. */
export function memoryStorage(): StorageEngine {
  async function store(_request: UploadRequest, file: File): Promise<Partial<File>> {
    const buffer = await readWhole(file.stream);
    return { buffer, size: buffer.length };
  }
  return builtIn("memory", store, async (file) => delete file.buffer);
}

/** Gives each file a `destination`, a `filename` and a `path`. */
export function diskStorage(options: DiskStorageOptions = {}): StorageEngine {
  if (typeof options.destination === "string") mkdirSync(options.destination, { recursive: true });

  async function store(request: UploadRequest, file: File): Promise<Partial<File>> {
    const { destination: folder = tmpdir(), filename: pickName, flush } = options;
    const destination = typeof folder === "string" ? folder : await ask<string>((done) => folder(request, file, done));
    const filename = pickName ? await ask<string>((done) => pickName(request, file, done)) : randomName();
    const path = join(destination, filename);
    // The upload has failed already, and opening the path might replace a good file.
    if (file.stream.errored) throw file.stream.errored;
    const mode = options.mode ?? (pickName && READ_AND_WRITE_FOR_ALL);
    const size = await writeFile(new ByteReader(file.stream), path, { overwrite: Boolean(pickName), mode, flush });
    return { destination, filename, path, size };
  }
  return builtIn("disk", store, async (file) => {
    const { path } = file;
    for (const key of ["destination", "filename", "path"] as const) delete file[key];
    if (path) await removeFiles([path]);
  });
}
