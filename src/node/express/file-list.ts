// `req.files`. As in multer, a file is listed before the filter is asked, as an entry with only its `fieldname`. That
// keeps the order sent, whichever engine finishes first, and lets filters and engines count the files so far.

import type { File, UploadRequest } from "./types.ts";

/** Whether a route puts its files in `req.file`, in the array `req.files`, or in the object `req.files`. */
export type Shape = "single" | "array" | "object";

export class FileList {
  readonly #request: UploadRequest;
  readonly #shape: Shape;

  constructor(request: UploadRequest, shape: Shape) {
    this.#request = request;
    this.#shape = shape;
    if (shape !== "single") request.files = shape === "array" ? [] : Object.create(null);
  }

  reserve(fieldname: string): File {
    const entry = { fieldname } as File;
    const files = this.#request.files as Record<string, File[]>;
    if (this.#shape === "object") files[fieldname] ??= [];
    this.#listOf(fieldname)?.push(entry);
    return entry;
  }

  fill(entry: File, stored: File): void {
    if (this.#shape === "single") this.#request.file = stored;
    else Object.assign(entry, stored);
  }

  remove(entry: File): void {
    const list = this.#listOf(entry.fieldname);
    const index = list?.lastIndexOf(entry) ?? -1;
    if (index >= 0) list?.splice(index, 1);
    if (this.#shape === "object" && list?.length === 0)
      delete (this.#request.files as Record<string, File[]>)[entry.fieldname];
  }

  /** Undefined also if the application has taken `req.files` away, as @koa/multer does. */
  #listOf(fieldname: string): File[] | undefined {
    const { files } = this.#request;
    if (this.#shape === "single") return undefined;
    return Array.isArray(files) ? files : files?.[fieldname];
  }
}
