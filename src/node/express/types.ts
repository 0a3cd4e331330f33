// Spelled out without Express's own types, which a user may not have. Where they are installed, the global
// declarations below give their Request `file` and `files`; they agree with @types/multer, so both may be present.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Readable, Writable } from "node:stream";
import type { UploadLimits } from "../form-limits.ts";
import type { UploadOptions } from "../form-options.ts";

declare global {
  namespace Express {
    namespace Multer {
      interface File {
        fieldname: string;
        /** The client's name for the file. Never use it as a path. */
        originalname: string;
        encoding: string;
        mimetype: string;
        size: number;
        /** With `rules` for files, the type that the first bytes show. `mimetype` is only the client's claim. */
        detectedType?: string;
        /** Only for storage engines. */
        stream: Readable;
        /** This and the next two come from disk storage. */
        destination: string;
        filename: string;
        path: string;
        /** From memory storage. */
        buffer: Buffer;
      }
    }

    interface Request {
      file?: Multer.File | undefined;
      files?: { [fieldname: string]: Multer.File[] } | Multer.File[] | undefined;
    }
  }
}

export type File = Express.Multer.File;

/** Callbacks that take this are declared as methods, so that TypeScript lets users annotate it as Express's Request. */
export interface UploadRequest extends IncomingMessage, Express.Request {
  /** The fields that have come so far. */
  body: Record<string, unknown>;
}

export type Middleware = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => void;

export interface StorageEngine {
  /** Reads `file.stream`, and calls back with the properties to add to the file. */
  _handleFile(request: UploadRequest, file: File, callback: (error?: unknown, info?: Partial<File>) => void): void;
  /** Called for each stored file of a request that fails. */
  _removeFile(request: UploadRequest, file: File, callback: (error?: Error | null) => void): void;
}

type Choosing = {
  choose(request: UploadRequest, file: File, callback: (error: Error | null, choice: string) => void): void;
}["choose"];

export interface DiskStorageOptions {
  /** A folder, which is made if it is missing, or a function that picks an existing one. */
  destination?: string | Choosing;
  /** By default a name is random. */
  filename?: Choosing;
  /** Waits until each file is on the device. */
  flush?: boolean;
  /** By default 0o600 under a random name, and 0o666 under one from `filename`; less the umask. */
  mode?: number;
}

export interface Limits extends UploadLimits {
  /** The brackets in a field's name. 32 by default. */
  fieldNestingDepth?: number;
  /** The largest index in a name such as `a[3]`. Without it, a form's arrays may skip 100,000 slots in all. */
  fieldArrayIndexLimit?: number;
}

export type FileFilterCallback = (error: Error | null, accept?: boolean) => void;

export interface Options extends UploadOptions {
  /** Short for `storage: diskStorage({ destination })`. */
  dest?: string;
  /** Memory by default. */
  storage?: StorageEngine;
  limits?: Limits | { pick(request: UploadRequest): Limits | undefined }["pick"];
  fileFilter?(request: UploadRequest, file: File, callback: FileFilterCallback): void;
  /** For names and file names. By default UTF-8, or Latin-1 where that is invalid. */
  defParamCharset?: string;
  /** The high-water mark of the stream that `streamHandler` is given. */
  highWaterMark?: number;
  /** Writes the body to `parser`, on platforms that have read the request already. */
  streamHandler?(request: UploadRequest, parser: Writable): void;
}

export interface Field {
  name: string;
  maxCount?: number;
}

/** As in multer, the options are properties of the instance, and are read for each request. */
export interface MulterInstance extends Multer, Omit<Options, "dest" | "rules"> {
  /** Frameworks remove a refused file through this. */
  storage: StorageEngine;
}

export interface Multer {
  /** One file, in `req.file`. */
  single(name: string): Middleware;
  /** The files of one field, in the array `req.files`. */
  array(name: string, maxCount?: number): Middleware;
  /** The files of several fields, in the object `req.files`. */
  fields(fields: readonly Field[]): Middleware;
  /** No file at all. */
  none(): Middleware;
  /** Any files, in the array `req.files`. */
  any(): Middleware;
}
