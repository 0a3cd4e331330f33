// Handles one request for the middleware. Files are stored one after another, so a filter or an engine sees in
// `req.body` exactly the fields that came before its file.

import { finished, PassThrough } from "node:stream";
import type { BodyError } from "../../base/errors.ts";
import { MAX_GATHERED_SIZE } from "../../base/limits.ts";
import { DEFAULT_NESTING, NestedFields, type NestingLimits } from "../../forms/nested-names.ts";
import type { Field } from "../../forms/reader.ts";
import { findHeader } from "../../headers/fields.ts";
import { decodeFormName } from "../../multipart/read/disposition.ts";
import { lastSegment } from "../../multipart/read/filename.ts";
import type { PartHeaders } from "../../multipart/read/part-head.ts";
import { ignore } from "../../reader/feed.ts";
import { bufferEncoding } from "../busboy/charsets.ts";
import { parseDisposition } from "../busboy/grammar.ts";
import { describePart, type FileStream } from "../file-stream.ts";
import { type BusboyLimits, DEFAULT_LIMITS, withDefaults } from "../form-limits.ts";
import { type FormAdapter, FormStreams } from "../form-streams.ts";
import { CODE_BY_LIMIT, MulterError } from "./errors.ts";
import { ask, MemoryStorage, OwnStorage } from "./storage.ts";
import type { File, Limits, Options, StorageEngine, UploadRequest } from "./types.ts";

/** Which files a route takes, and where it wants them. */
export interface Route {
  /** How many files each field may have. Undefined allows any. */
  maxCounts: ReadonlyMap<string, number> | undefined;
  shape: "single" | "array" | "object";
}

interface IncomingFile {
  /** Undefined for a part without a file name, which multer passes over. */
  file: File | undefined;
  stream: FileStream;
}

export function uploadLimits(given: Limits | undefined, storage: StorageEngine): BusboyLimits & NestingLimits {
  const limits = withDefaults(given, { ...DEFAULT_LIMITS, ...DEFAULT_NESTING });
  const isUnbounded = storage instanceof MemoryStorage && (given?.fileSize ?? given?.totalSize ?? null) === null;
  return isUnbounded ? { ...limits, totalSize: Math.max(MAX_GATHERED_SIZE, limits.fieldSize) } : limits;
}

export class Upload implements FormAdapter<IncomingFile> {
  readonly #request: UploadRequest;
  readonly #options: Options;
  readonly #storage: StorageEngine;
  readonly #route: Route;
  readonly #body: NestedFields;
  readonly #form: FormStreams<IncomingFile>;
  readonly #counts = new Map<string, number>();
  readonly #storageErrors: unknown[] = [];

  constructor(
    request: UploadRequest,
    route: Route,
    options: Options,
    storage: StorageEngine,
    limits: BusboyLimits & NestingLimits,
  ) {
    this.#request = request;
    this.#options = options;
    this.#storage = storage;
    this.#route = route;
    this.#body = new NestedFields(limits);
    request.body = this.#body.fields;
    if (route.shape !== "single") request.files = route.shape === "array" ? [] : Object.create(null);

    const { defCharset, defParamCharset, fileHwm } = options;
    const nameCharset = defParamCharset && bufferEncoding(defParamCharset) !== "utf8" ? defParamCharset : undefined;
    const inspect = (head: PartHeaders): void => {
      if (nameCharset) rename(head, nameCharset);
      // To multer an empty file name is none.
      if (head.filename === "") head.isFile = head.mediaType === "application/octet-stream";
    };
    const contentType = request.headers["content-type"];
    const seesEveryField = Boolean(nameCharset);
    const settings = { contentType, limits, filesAhead: 0, fileHwm, defCharset, inspect, seesEveryField };
    this.#form = new FormStreams(options.streamHandler ? this.#handOver() : request, settings, this);
  }

  /** If it rejects, the files that were stored have been removed. */
  async run(): Promise<void> {
    try {
      for (let next = await this.#form.next(); next; next = await this.#form.next()) {
        const { file, stream } = next;
        if (file && (await this.#accepts(file))) await this.#store(file, stream);
        else stream.destroy();
      }
    } catch (error) {
      this.#form.stop(error);
      await this.#form.reader.fail(error);
      if (error instanceof Object) Reflect.set(error, "storageErrors", this.#storageErrors);
      throw error;
    }
  }

  field({ name, value }: Field): undefined {
    if (!name) throw new MulterError("MISSING_FIELD_NAME");
    try {
      this.#body.add(name, value);
    } catch (error) {
      const isTooDeep = (error as BodyError).limit === "fieldNestingDepth";
      throw new MulterError(isTooDeep ? "LIMIT_FIELD_NESTING" : "LIMIT_FIELD_ARRAY_INDEX", name);
    }
  }

  file(head: PartHeaders, stream: FileStream): IncomingFile {
    const { name: fieldname, filename } = head;
    if (!fieldname) throw new MulterError("MISSING_FIELD_NAME");
    const originalname = this.#options.preservePath ? filename : lastSegment(filename ?? "");
    return { file: originalname ? ({ fieldname, originalname, ...describePart(head) } as File) : undefined, stream };
  }

  truncated({ file }: IncomingFile): never {
    throw new MulterError("LIMIT_FILE_SIZE", file?.fieldname, file?.originalname);
  }

  refuse(limit: keyof BusboyLimits, field?: string | null): Error {
    return new MulterError(CODE_BY_LIMIT[limit], field);
  }

  #handOver(): PassThrough {
    const request = this.#request;
    const body = new PassThrough({ highWaterMark: this.#options.highWaterMark });
    // A pipe would not pass on a hang-up.
    if (!request.readableEnded) finished(request, (error) => error && body.destroy(error));
    this.#options.streamHandler?.(request, body.on("error", ignore));
    return body.on("close", () => request.unpipe(body).resume());
  }

  async #accepts(file: File): Promise<boolean> {
    const { fieldname } = file;
    const { maxCounts } = this.#route;
    const { fileFilter } = this.#options;
    const count = (this.#counts.get(fieldname) ?? 0) + 1;
    if (maxCounts && count > (maxCounts.get(fieldname) ?? 0)) {
      throw new MulterError("LIMIT_UNEXPECTED_FILE", fieldname, file.originalname);
    }
    if (fileFilter && !(await ask((done) => fileFilter(this.#request, file, done)))) return false;
    this.#counts.set(fieldname, count);
    return true;
  }

  async #store(file: File, stream: FileStream): Promise<void> {
    if (stream.errored) throw stream.errored;
    Object.defineProperty(file, "stream", { configurable: true, writable: true, value: stream });
    // As in multer, a file is listed before it is stored: engines number their files by the list's length.
    const listed = this.#route.shape === "single" ? ({} as File) : this.#list(file.fieldname);
    const storing = ask<Partial<File>>((done) => this.#storage._handleFile(this.#request, file, done));
    try {
      const info = await (this.#storage instanceof OwnStorage ? storing : this.#unlessBroken(storing, file, stream));
      this.#removeOnFailure(Object.assign(listed, file, info));
    } catch (error) {
      this.#unlist(file.fieldname);
      // An engine may well fail on a file that was cut, but the limit is the cause.
      throw stream.truncated ? this.truncated({ file, stream }) : error;
    }
    if (this.#route.shape === "single") this.#request.file = listed;
  }

  /** An engine that only pipes its stream never learns that it failed, and never calls back. */
  #unlessBroken(storing: Promise<Partial<File>>, file: File, stream: FileStream): Promise<Partial<File>> {
    return new Promise((resolve, reject) => {
      const onError = (error: Error): void => {
        if (file.path) this.#removeOnFailure(file);
        else storing.then((info) => this.#remove({ ...file, ...info })).catch(ignore);
        reject(error);
      };
      stream.once("error", onError);
      storing.finally(() => stream.off("error", onError)).then(resolve, reject);
    });
  }

  #list(fieldname: string): File {
    const file = { fieldname } as File;
    const files = this.#request.files as File[] | Record<string, File[]>;
    if (Array.isArray(files)) files.push(file);
    else if (!files[fieldname]?.push(file)) files[fieldname] = [file];
    return file;
  }

  #unlist(fieldname: string): void {
    const { files } = this.#request;
    if (this.#route.shape === "single" || !files) return;
    if (Array.isArray(files)) files.pop();
    else if (files[fieldname].length > 1) files[fieldname].pop();
    else delete files[fieldname];
  }

  #removeOnFailure(file: File): void {
    this.#form.reader.onFailure(() => this.#remove(file).catch((error) => void this.#storageErrors.push(error)));
  }

  #remove(file: File): Promise<void> {
    return ask((done) => this.#storage._removeFile(this.#request, file, done));
  }
}

/** Reads the names again in the charset that the user asked for, as multer does. */
function rename(head: PartHeaders, charset: string): void {
  const header = findHeader(head.rawHeaders, "content-disposition") ?? "";
  const parameters = parseDisposition(header, charset)?.parameters;
  for (const key of ["name", "filename"] as const) {
    const sent = parameters?.has(`${key}*`) ? undefined : parameters?.get(key);
    if (sent !== undefined) head[key] = sent.replace(/%(?:22|0D|0A)/g, decodeFormName);
  }
}
