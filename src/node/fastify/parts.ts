// Makes @fastify/multipart's part objects of what the form pipeline finds.

import type { IncomingMessage } from "node:http";
import { BodyError, quote } from "../../base/errors.ts";
import { limitError } from "../../base/limits.ts";
import type { Field } from "../../forms/reader.ts";
import { lastSegment } from "../../multipart/read/filename.ts";
import type { PartHeaders } from "../../multipart/read/part-head.ts";
import { withoutBom } from "../../text/decode.ts";
import { describePart, type FileStream, readWhole } from "../file-stream.ts";
import type { LimitName } from "../form-limits.ts";
import type { FormAdapter } from "../form-streams.ts";
import { multipartErrors } from "./errors.ts";
import type { Multipart, MultipartFields, MultipartFile, RequestOptions } from "./types.ts";

export class PartFactory implements FormAdapter<Multipart> {
  readonly fields: MultipartFields = {};
  /** What `toBuffer` has read, or is reading. */
  readonly buffers = new Map<Multipart, Promise<Buffer>>();
  readonly #request: IncomingMessage;
  readonly #options: RequestOptions;

  constructor(request: IncomingMessage, options: RequestOptions) {
    this.#request = request;
    this.#options = options;
  }

  field({ name, value: text, head }: Field): Multipart {
    const { encoding, mimetype } = describePart(head);
    return this.#list({
      type: "field",
      fieldname: checkName(name),
      mimetype,
      encoding,
      value: mimetype === "application/json" ? parseJsonField(text) : text,
      fieldnameTruncated: false,
      valueTruncated: false,
      fields: this.fields,
    });
  }

  file(head: PartHeaders, stream: FileStream): Multipart {
    const { name, filename } = head;
    // Reading ahead may cut a file before its handler has had the chance to listen.
    stream.on("newListener", (event, listener) => {
      if (event === "limit" && stream.truncated) queueMicrotask(() => listener.call(stream));
    });
    const read = async (): Promise<Buffer> => {
      const buffer = await readWhole(part.file);
      if (stream.truncated) this.truncated(part);
      return buffer;
    };
    const part: MultipartFile = {
      type: "file",
      fieldname: checkName(name),
      // Undefined without one, as in @fastify/multipart, whose types do not say so either.
      filename: (filename && !this.#options.preservePath ? lastSegment(filename) : (filename ?? undefined)) as string,
      ...describePart(head),
      file: stream,
      fields: this.fields,
      toBuffer: () => {
        const buffer = this.buffers.get(part) ?? read();
        this.buffers.set(part, buffer);
        return buffer;
      },
    };
    return this.#list(part);
  }

  truncated(part: Multipart): void {
    if (this.#options.throwFileSizeLimit === false) return;
    // Not enumerable: `fields` leads back to the part, and an error may be logged or sent as JSON.
    throw Object.defineProperty(new multipartErrors.RequestFileTooLargeError(), "part", { value: part });
  }

  refuse(limit: LimitName, field?: string | null): Error {
    if (limit === "parts") return new multipartErrors.PartsLimitError();
    if (limit === "files") return new multipartErrors.FilesLimitError();
    if (limit === "fields") return new multipartErrors.FieldsLimitError();
    const what = limit === "totalSize" ? "the form" : field ? `the field ${quote(field)}` : "a field's name";
    return withStatusCode(limitError(`limits.${limit}`, `${what} is too large`, { field }));
  }

  explain(error: unknown): unknown {
    if (error === this.#request.errored) return new multipartErrors.PrematureCloseError(undefined, { cause: error });
    return withStatusCode(error);
  }

  #list(part: Multipart): Multipart {
    const present = this.fields[part.fieldname];
    if (Array.isArray(present)) present.push(part);
    else this.fields[part.fieldname] = present ? [present, part] : part;
    return part;
  }
}

/** Fastify reads `status` too, but the error handlers of its users read `statusCode`. */
export function withStatusCode<T>(error: T): T {
  return error instanceof BodyError ? Object.assign(error, { statusCode: error.status }) : error;
}

/** `fields` is a plain object, as handlers expect, so no name may be one that it inherits. */
function checkName(name: string | null): string {
  if (name === null) throw new BodyError("malformed", "a part has no name");
  if (name in Object.prototype) throw new multipartErrors.PrototypeViolationError();
  return name;
}

/** Refuses the keys that Fastify refuses in a JSON body. */
function parseJsonField(text: string): unknown {
  try {
    const mayPoison = /proto|\\u/.test(text);
    return JSON.parse(withoutBom(text), mayPoison ? refusePoison : undefined);
  } catch (cause) {
    throw new multipartErrors.InvalidJSONFieldError(undefined, { cause });
  }
}

function refusePoison(key: string, value: unknown): unknown {
  const namesPrototype = key === "constructor" && value instanceof Object && Object.hasOwn(value, "prototype");
  if (key === "__proto__" || namesPrototype) throw new SyntaxError("the JSON names a prototype");
  return value;
}
