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
import { codeOfLimit, MulterError } from "./errors.ts";
import { ask, BUILT_IN } from "./storage.ts";
import type { File, Limits, Options, StorageEngine, UploadRequest } from "./types.ts";

/** Which files a route takes, and where it wants them. */
export interface Route {
  /** How many files each field may have. Undefined allows any. */
  maxCounts: ReadonlyMap<string, number> | undefined;
  shape: "single" | "array" | "object";
  options: Options;
  storage: StorageEngine;
  limits: BusboyLimits & NestingLimits;
}

/** `file` is undefined for a part without a file name, which multer passes over. */
type IncomingFile = { file: File | undefined; stream: FileStream };

export function uploadLimits(given: Limits | undefined, storage: StorageEngine): BusboyLimits & NestingLimits {
  const limits = withDefaults(given, { ...DEFAULT_LIMITS, ...DEFAULT_NESTING });
  const isUnbounded = BUILT_IN.get(storage) === "memory" && (given?.fileSize ?? given?.totalSize ?? null) === null;
  return isUnbounded ? { ...limits, totalSize: Math.max(MAX_GATHERED_SIZE, limits.fieldSize) } : limits;
}

export class Upload implements FormAdapter<IncomingFile> {
  readonly #request: UploadRequest;
  readonly #route: Route;
  readonly #body: NestedFields;
  readonly #form: FormStreams<IncomingFile>;
  readonly #counts = new Map<string, number>();
  readonly #storageErrors: unknown[] = [];

  constructor(request: UploadRequest, route: Route) {
    const { options, limits } = route;
    this.#request = request;
    this.#route = route;
    this.#body = new NestedFields(limits);
    request.body = this.#body.fields;
    if (route.shape !== "single") request.files = route.shape === "array" ? [] : Object.create(null);

    const { defParamCharset } = options;
    const nameCharset = defParamCharset && bufferEncoding(defParamCharset) !== "utf8" ? defParamCharset : undefined;
    const inspect = (head: PartHeaders): void => {
      if (nameCharset) rename(head, nameCharset);
      // To multer an empty file name is none.
      if (head.filename === "") head.isFile = head.mediaType === "application/octet-stream";
    };
    const contentType = request.headers["content-type"];
    const settings = { ...options, contentType, limits, filesAhead: 0, inspect, seesEveryField: Boolean(nameCharset) };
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
      throw new MulterError(codeOfLimit((error as BodyError).limit as string), name);
    }
  }

  file(head: PartHeaders, stream: FileStream): IncomingFile {
    const { name: fieldname, filename } = head;
    if (!fieldname) throw new MulterError("MISSING_FIELD_NAME");
    const originalname = this.#route.options.preservePath ? filename : lastSegment(filename ?? "");
    return { file: originalname ? ({ fieldname, originalname, ...describePart(head) } as File) : undefined, stream };
  }

  truncated({ file }: IncomingFile): never {
    throw new MulterError("LIMIT_FILE_SIZE", file?.fieldname, file?.originalname);
  }

  refuse(limit: keyof BusboyLimits, field?: string | null): Error {
    return new MulterError(codeOfLimit(limit), field);
  }

  /** The stream that `streamHandler` writes the body to. */
  #handOver(): PassThrough {
    const request = this.#request;
    const body = new PassThrough({ highWaterMark: this.#route.options.highWaterMark });
    // A pipe would not pass on a hang-up.
    if (!request.readableEnded) finished(request, (error) => error && body.destroy(error));
    this.#route.options.streamHandler?.(request, body.on("error", ignore));
    return body.on("close", () => request.unpipe(body).resume());
  }

  async #accepts(file: File): Promise<boolean> {
    const { fieldname, originalname } = file;
    const { maxCounts, options } = this.#route;
    const count = (this.#counts.get(fieldname) ?? 0) + 1;
    const maxCount = maxCounts ? (maxCounts.get(fieldname) ?? 0) : Infinity;
    if (count > maxCount) throw new MulterError("LIMIT_UNEXPECTED_FILE", fieldname, originalname);
    if (options.fileFilter && !(await ask((done) => options.fileFilter?.(this.#request, file, done)))) return false;
    this.#counts.set(fieldname, count);
    return true;
  }

  async #store(file: File, stream: FileStream): Promise<void> {
    const { storage, shape } = this.#route;
    if (stream.errored) throw stream.errored;
    Object.defineProperty(file, "stream", { configurable: true, writable: true, value: stream });
    // As in multer, a file is listed before it is stored: engines number their files by the list's length.
    const listed = { fieldname: file.fieldname } as File;
    const list = this.#listFor(file.fieldname);
    list.push(listed);
    const storing = ask<Partial<File>>((done) => storage._handleFile(this.#request, file, done));
    try {
      const info = await (BUILT_IN.has(storage) ? storing : this.#unlessBroken(storing, file, stream));
      this.#removeOnFailure(Object.assign(listed, file, info));
    } catch (error) {
      list.pop();
      if (shape === "object" && list.length === 0) Reflect.deleteProperty(this.#request.files ?? {}, file.fieldname);
      // An engine may well fail on a file that was cut, but the limit is the cause.
      throw stream.truncated ? this.truncated({ file, stream }) : error;
    }
    if (shape === "single") this.#request.file = listed;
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

  #listFor(fieldname: string): File[] {
    const files = this.#route.shape === "single" ? [] : (this.#request.files as File[] | Record<string, File[]>);
    if (Array.isArray(files)) return files;
    files[fieldname] ??= [];
    return files[fieldname];
  }

  #removeOnFailure(file: File): void {
    this.#form.reader.onFailure(() => this.#remove(file).catch((error) => void this.#storageErrors.push(error)));
  }

  #remove(file: File): Promise<void> {
    return ask((done) => this.#route.storage._removeFile(this.#request, file, done));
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
