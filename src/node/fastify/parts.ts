// Turns the form pipeline's fields and files into @fastify/multipart's part objects.

import { BodyError, quote } from "../../base/errors.ts";
import { limitError } from "../../base/limits.ts";
import type { Field } from "../../forms/reader.ts";
import { lastSegment } from "../../multipart/read/filename.ts";
import { ByteReader } from "../../reader/byte-reader.ts";
import type { ByteSource } from "../../reader/sources/index.ts";
import { describePart, readWhole } from "../file-stream.ts";
import { withStatusCode } from "../form-errors.ts";
import type { LimitName } from "../form-limits.ts";
import type { FormAdapter } from "../form-streams.ts";
import type { IncomingFile } from "../incoming-file.ts";
import { multipartErrors } from "./errors.ts";
import type { Payload } from "./payload.ts";
import type { Multipart, MultipartFields, MultipartFile, RequestOptions } from "./types.ts";

const JSON_TYPE = "application/json";

export class PartFactory implements FormAdapter<Multipart> {
  readonly fields: MultipartFields = {};
  /** Each file's `toBuffer` promise, so that a second call reuses it and does not read the stream again. */
  readonly #buffers = new Map<Multipart, Promise<Buffer>>();
  readonly #payload: Payload;
  readonly #options: RequestOptions;

  constructor(payload: Payload, options: RequestOptions) {
    this.#payload = payload;
    this.#options = options;
  }

  field({ name, value: text, head }: Field): Multipart {
    const { encoding, mimetype } = describePart(head);
    const isJson = mimetype.startsWith(JSON_TYPE);
    return this.#list({
      type: "field",
      fieldname: checkName(name),
      mimetype: isJson ? JSON_TYPE : mimetype,
      encoding,
      value: isJson ? parseJsonField(text) : text,
      fieldnameTruncated: false,
      valueTruncated: false,
      fields: this.fields,
    });
  }

  file({ head, stream, detectedType }: IncomingFile): Multipart {
    const { name, filename } = head;
    // Reading ahead may truncate a file before the handler listens for "limit", so a late listener is still called.
    stream.on("newListener", (event, listener) => {
      if (event === "limit" && stream.truncated) queueMicrotask(() => listener.call(stream));
    });
    const read = async (): Promise<Buffer> => {
      const buffer = await readWhole(new ByteReader(part.file));
      if (stream.truncated) this.truncated(part);
      part._buf = buffer;
      return buffer;
    };
    const part: MultipartFile = {
      type: "file",
      fieldname: checkName(name),
      // Undefined if the part has no filename. The type is `string` to match @fastify/multipart's.
      filename: (filename && !this.#options.preservePath ? lastSegment(filename) : (filename ?? undefined)) as string,
      ...describePart(head),
      file: stream,
      fields: this.fields,
      _buf: null,
      toBuffer: () => {
        if (part._buf) return Promise.resolve(part._buf);
        const buffer = this.#buffers.get(part) ?? read();
        this.#buffers.set(part, buffer);
        return buffer;
      },
    };
    if (detectedType !== undefined) part.detectedType = detectedType;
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
    return this.#payload.explain(error);
  }

  meansEmpty(error: unknown): boolean {
    return this.#payload.meansEmpty(error);
  }

  /** The file's bytes, whether or not `toBuffer` has taken them. */
  contentOf(part: MultipartFile): ByteSource | Promise<Buffer> {
    const buffer = part._buf ?? this.#buffers.get(part);
    if (!buffer && part.file.readableDidRead) throw new multipartErrors.FileBufferNotFoundError();
    return buffer ?? part.file;
  }

  /** Waits for the calls of `toBuffer` that `onFile` may have left running. */
  async finishBuffers(): Promise<void> {
    for (const buffer of this.#buffers.values()) await buffer;
  }

  #list(part: Multipart): Multipart {
    const present = this.fields[part.fieldname];
    if (Array.isArray(present)) present.push(part);
    else this.fields[part.fieldname] = present ? [present, part] : part;
    return part;
  }
}

/** A part's value in the body under "keyValues". Undefined for a file that `onFile` has taken and given no value. */
export function plainValue(part: Multipart): unknown {
  return part.value === undefined && part.type === "file" ? (part._buf ?? undefined) : part.value;
}

export function keyValues(fields: MultipartFields): Record<string, unknown> {
  const body: Record<string, unknown> = {};
  for (const name in fields) {
    const named = fields[name] as Multipart | Multipart[];
    const values = (Array.isArray(named) ? named : [named]).map(plainValue).filter((value) => value !== undefined);
    if (values.length > 0) body[name] = Array.isArray(named) ? values : values[0];
  }
  return body;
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
    return JSON.parse(text.replace(/^\ufeff/, ""), mayPoison ? refusePoison : undefined);
  } catch (cause) {
    throw new multipartErrors.InvalidJSONFieldError(undefined, { cause });
  }
}

function refusePoison(key: string, value: unknown): unknown {
  const namesPrototype = key === "constructor" && value instanceof Object && Object.hasOwn(value, "prototype");
  if (key === "__proto__" || namesPrototype) throw new SyntaxError("the JSON names a prototype");
  return value;
}
