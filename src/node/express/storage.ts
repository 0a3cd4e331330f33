// The two storage engines. They keep to the contract of any other, so an engine of the user's may wrap them or
// borrow their methods.

import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ByteReader } from "../../reader/byte-reader.ts";
import { Channel } from "../../reader/channel.ts";
import { ignore } from "../../reader/feed.ts";
import { randomName, removeFiles, writeFile } from "../disk/write-file.ts";
import { readWhole } from "../file-stream.ts";
import { ask } from "./callbacks.ts";
import { MulterError } from "./errors.ts";
import { ownContentOf, transferOf } from "./file.ts";
import type { DiskStorageOptions, File, StorageEngine, UploadRequest } from "./types.ts";

const READ_AND_WRITE_FOR_ALL = 0o666;

/** The names are multer's, and engines that build on its disk engine call or replace these two. */
type Naming = Record<"getDestination" | "getFilename", NonNullable<DiskStorageOptions["filename"]>>;

function readerOf(file: File): ByteReader {
  const content = ownContentOf(file);
  return content ? new ByteReader(new Channel(content)) : new ByteReader(file.stream);
}

const storeInMemory: StorageEngine["_handleFile"] = (_request, file, done) => {
  // Not at once: an engine that wraps this one may yet listen to the stream, and must miss nothing.
  Promise.resolve()
    .then(() => readWhole(readerOf(file)))
    .then((buffer) => done(null, { buffer, size: buffer.length }), done);
};

export function isMemoryStorage(storage: StorageEngine): boolean {
  return storage._handleFile === storeInMemory;
}

/** Gives each file a `buffer`. */
export function memoryStorage(): StorageEngine {
  return {
    _handleFile: storeInMemory,
    _removeFile(_request, file: Partial<File>, done) {
      delete file.buffer;
      done(null);
    },
  };
}

const pickRandomName: Naming["getFilename"] = (_request, _file, done) => done(null, randomName());

/** Gives each file a `destination`, a `filename` and a `path`. */
export function diskStorage(options?: DiskStorageOptions): StorageEngine {
  const { destination: folder, filename: pickName, mode, flush } = options ?? {};
  if (typeof folder === "string") mkdirSync(folder, { recursive: true });

  async function store(naming: Naming, request: UploadRequest, file: File): Promise<Partial<File>> {
    const destination = await ask<string>((done) => naming.getDestination(request, file, done));
    const filename = await ask<string>((done) => naming.getFilename(request, file, done));
    const path = join(destination, filename);
    const isChosen = naming.getFilename !== pickRandomName;
    const transfer = transferOf(file);
    const earlier = transfer?.writes.get(path);
    if (earlier) await earlier;
    // Opening the path might replace a good file, so an upload that has failed already stops here.
    checkReadable(file);
    const reader = readerOf(file);
    const defaultMode = isChosen ? READ_AND_WRITE_FOR_ALL : undefined;
    file.path = path;
    const writing = writeFile(reader, path, { overwrite: isChosen, mode: mode ?? defaultMode, flush }).catch(
      (error) => {
        delete (file as Partial<File>).path;
        void reader.cancel();
        throw error;
      },
    );
    if (transfer) transfer.writing = writing.catch(ignore);
    if (transfer?.writing && isChosen) transfer.writes.set(path, transfer.writing);
    return { destination, filename, path, size: await writing };
  }

  const engine: StorageEngine & Naming = {
    getDestination: typeof folder === "function" ? folder : (_request, _file, done) => done(null, folder ?? tmpdir()),
    getFilename: pickName || pickRandomName,

    _handleFile(this: Partial<Naming> | undefined, request, file, done) {
      const naming = this?.getDestination && this.getFilename ? (this as Naming) : engine;
      store(naming, request, file).then((info) => done(null, info), done);
    },

    _removeFile(_request, file: Partial<File>, done) {
      const { path } = file;
      for (const key of ["destination", "filename", "path"] as const) delete file[key];
      removeFiles(path ? [path] : []).then(() => done(null), done);
    },
  };
  return engine;
}

function checkReadable(file: File): void {
  const content = ownContentOf(file);
  if (content?.state === "failed") throw content.error;
  const isDestroyed = content ? content.state !== "open" : file.stream.destroyed;
  if (isDestroyed && file.stream.destroyed) throw file.stream.errored ?? new MulterError("STREAM_DESTROYED");
}
