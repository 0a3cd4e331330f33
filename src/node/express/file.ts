// Adds a lazy `stream` to the `file` that a storage engine is given. Our own engines read without one, so it is often
// never made.

import type { Readable } from "node:stream";
import type { IncomingFile } from "../incoming-file.ts";
import type { File } from "./types.ts";

/** State that the middleware shares with our engines. It is kept on the file, which a wrapping engine passes on. */
export interface Transfer {
  content: IncomingFile;
  /** Set by the disk engine. Once it has settled, the file is whole or gone. */
  writing?: Promise<unknown>;
  /** The request's writes by path, so that of two files with one name the later replaces the earlier. */
  writes: Map<string, Promise<unknown>>;
}

const TRANSFER = Symbol("bodywire.transfer");
type OwnFile = File & { [TRANSFER]?: Transfer };

/** One property descriptor for all files, so that they keep one hidden class. */
const STREAM = {
  configurable: true,
  get(this: OwnFile): Readable | undefined {
    return this[TRANSFER]?.content.stream;
  },
  set(this: OwnFile, value: Readable): void {
    Object.defineProperty(this, "stream", { configurable: true, writable: true, value });
  },
};

/** Neither property is enumerable, so copies of the file have no stream, as in multer. */
export function attachTransfer(file: File, transfer: Transfer): void {
  Object.defineProperty(file, TRANSFER, { value: transfer });
  Object.defineProperty(file, "stream", STREAM);
}

export function transferOf(file: OwnFile): Transfer | undefined {
  return file[TRANSFER];
}

/** Undefined if the file is not ours, or an engine has put another stream in place of its own. */
export function ownContentOf(file: OwnFile): IncomingFile | undefined {
  return Object.getOwnPropertyDescriptor(file, "stream")?.get === STREAM.get ? file[TRANSFER]?.content : undefined;
}
