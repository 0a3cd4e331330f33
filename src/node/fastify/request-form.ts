// One request's form. The body is read once: the first call's options count, and later calls go on where it stopped.

import type { ServerResponse } from "node:http";
import { finished, type Readable } from "node:stream";
import type { FastifyRequest } from "fastify";
import { nestInSlices } from "../../forms/nested-names.ts";
import { applySchema, type StandardSchemaV1 } from "../../forms/rules/schema.ts";
import { ignore, PENDING, type Polled, type Waiter } from "../../reader/feed.ts";
import { PollIterator, ReadQueue } from "../../reader/read-queue.ts";
import { lingerOnClose } from "../../reader/sources/linger.ts";
import { PolledPromise } from "../../reader/stage.ts";
import { afterEarlyAnswer } from "../early-answer.ts";
import { withStatusCode } from "../form-errors.ts";
import { FormStreams } from "../form-streams.ts";
import { keyValues, PartFactory, plainValue } from "./parts.ts";
import { Payload } from "./payload.ts";
import { formSettings } from "./settings.ts";
import { TemporaryFiles } from "./temporary-files.ts";
import type * as types from "./types.ts";
import type { Multipart, MultipartFile, RequestOptions, SavedMultipartFilesResult } from "./types.ts";

/**
 * After a successful reply, a handler has this long to begin reading a file that is too large to keep. It cannot be
 * much longer: a client that reads nothing until it has sent everything is waiting, and a closing connection gives up
 * after two seconds of silence.
 */
const GRACE_MS = 1500;

interface OpenForm {
  form: FormStreams<Multipart>;
  factory: PartFactory;
  schema: StandardSchemaV1 | undefined;
}

export class RequestForm {
  readonly temporaryFiles: TemporaryFiles;
  readonly #request: FastifyRequest;
  readonly #payload: Payload;
  readonly #options: types.FastifyMultipartOptions;
  readonly #reads = new ReadQueue();
  #reading: OpenForm | undefined;
  #validating: PolledPromise<void> | undefined;
  /** The parts that have been handed out. */
  readonly #seen: Multipart[] = [];
  /** The names that `attachFieldsToBody` has put in the body, before the route's schema saw it. */
  #attachedNames: string[] | undefined;
  #saving: Promise<SavedMultipartFilesResult> | undefined;
  /** Undefined until the reply has ended. Then GRACE_MS after a success, and 0 after an error. */
  #graceMs: number | undefined;

  constructor(
    request: FastifyRequest,
    stream: Readable,
    response: ServerResponse,
    options: types.FastifyMultipartOptions,
  ) {
    this.temporaryFiles = new TemporaryFiles(request);
    this.#request = request;
    this.#payload = new Payload(request, stream);
    this.#options = options;
    // A handler may answer while the form is still open.
    if (!response.shouldKeepAlive) lingerOnClose(request.raw);
    // Fastify's onResponse hook would miss a client that hangs up.
    finished(response, (error) => {
      this.#graceMs = error || response.statusCode >= 400 ? 0 : GRACE_MS;
      if (this.#reading) this.#reading.form.leaveUnattended(this.#graceMs);
      else this.#payload.discard();
      this.temporaryFiles.onReplyEnd(!error);
      afterEarlyAnswer(request.raw, response);
    });
  }

  /** Costs one promise for each part, where an async generator would cost several. */
  iterate<Part extends Multipart>(
    options: RequestOptions | undefined,
    only?: Part["type"],
  ): AsyncIterableIterator<Part> {
    return new PollIterator((waiter) => this.#poll(waiter, options, only) as Polled<Part>, ignore, this.#reads);
  }

  nextFile(options?: RequestOptions): Promise<MultipartFile | null> {
    return this.#reads.run((waiter) => this.#poll(waiter, options, "file") as Polled<MultipartFile>);
  }

  /** Does the work of `attachFieldsToBody`. */
  async attach(): Promise<void> {
    const { onFile, attachFieldsToBody } = this.#options;
    const request = this.#request;
    const { factory, schema } = this.#open();
    // `onFile` may look at the fields so far.
    request.body = factory.fields;
    for (let part = await this.nextFile(); part; part = await this.nextFile()) {
      await (onFile ? onFile.call(request, part) : part.toBuffer());
    }
    if (attachFieldsToBody === "keyValues" && !schema) {
      await factory.finishBuffers();
      request.body = keyValues(factory.fields);
    }
    this.#attachedNames = Object.keys(request.body ?? {});
  }

  async formData(): Promise<FormData> {
    const data = new FormData();
    for await (const part of this.#allParts()) {
      if (part.type === "file") {
        const bytes = (await part.toBuffer()) as Buffer<ArrayBuffer>;
        const blob = new Blob([bytes], { type: part.detectedType ?? part.mimetype });
        data.append(part.fieldname, blob, part.filename ?? "blob");
      } else data.append(part.fieldname, typeof part.value === "string" ? part.value : JSON.stringify(part.value));
    }
    return data;
  }

  save(options?: types.SaveOptions): Promise<SavedMultipartFilesResult> {
    this.#saving ??= this.#save(options);
    return this.#saving;
  }

  #poll(waiter: Waiter, options?: RequestOptions, only?: Multipart["type"]): Polled<Multipart> {
    const { form, schema } = this.#open(options);
    for (let part = form.poll(waiter); part !== null; part = form.poll(waiter)) {
      if (part === PENDING) return PENDING;
      this.#seen.push(part);
      if (!only || part.type === only) return part;
    }
    if (!schema) return null;
    this.#validating ??= new PolledPromise(this.#validate(schema), waiter);
    if (!this.#validating.outcome) return PENDING;
    this.#validating.outcome();
    return null;
  }

  /** The schema is given each field's value and each file's part, or under "keyValues" the file's plain value. */
  async #validate(schema: StandardSchemaV1): Promise<void> {
    const isPlain = this.#options.attachFieldsToBody === "keyValues";
    if (isPlain) await this.#open().factory.finishBuffers();
    const toEntry = (part: Multipart): [string, unknown] => [
      part.fieldname,
      isPlain || part.type === "field" ? plainValue(part) : part,
    ];
    try {
      this.#request.body = await applySchema(schema, await nestInSlices(this.#seen.map(toEntry)));
    } catch (error) {
      throw withStatusCode(error);
    }
  }

  #open(given?: RequestOptions): OpenForm {
    if (this.#reading) return this.#reading;
    const settings = formSettings(this.#request, this.#options, given);
    const factory = new PartFactory(this.#payload, settings.options);
    const form = new FormStreams(this.#payload.source, settings, factory);
    this.#reading = { form, factory, schema: settings.rules?.schema };
    if (this.#graceMs !== undefined) form.leaveUnattended(this.#graceMs);
    return this.#reading;
  }

  /** Every part of the form, including those that were handed out before. */
  async *#allParts(options?: RequestOptions): AsyncGenerator<Multipart> {
    const isStripped = strippedFrom(this.#request.body, this.#attachedNames, this.#seen);
    const next = (): Promise<Multipart | null> => this.#reads.run((waiter) => this.#poll(waiter, options));
    for (let index = 0; index < this.#seen.length || (await next()); index++) {
      if (!isStripped(this.#seen[index])) yield this.#seen[index];
    }
  }

  async #save(options?: types.SaveOptions): Promise<SavedMultipartFilesResult> {
    const files = this.temporaryFiles.begin();
    try {
      for await (const part of this.#allParts(options)) {
        if (part.type === "file")
          await this.temporaryFiles.add(part, await this.#open().factory.contentOf(part), options?.tmpdir);
      }
    } catch (error) {
      this.#reading?.form.stop(error);
      await this.temporaryFiles.remove();
      throw error;
    }
    if (this.#graceMs !== undefined) await this.temporaryFiles.remove();
    return savedResult(files, this.#options.attachFieldsToBody ? this.#request.body : this.#open().factory.fields);
  }
}

/** Gives a test for the parts that a schema or a hook has taken out of the body since they were attached to it. */
function strippedFrom(
  body: unknown,
  attachedNames: string[] | undefined,
  parts: Multipart[],
): (part: Multipart) => boolean {
  if (!attachedNames) return () => false;
  const attached = new Set(attachedNames);
  const values = new Set(Object.values(body ?? {}).flat());
  const namesWithParts = new Set(parts.filter((part) => values.has(part)).map((part) => part.fieldname));
  return (part) => {
    const name = part.fieldname;
    // If the body holds plain values or copies in place of the part objects, go by whether the name is still there.
    return namesWithParts.has(name) ? !values.has(part) : attached.has(name) && !Object.hasOwn(body ?? {}, name);
  };
}

export function savedResult(files: types.SavedMultipartFile[], values: unknown): SavedMultipartFilesResult {
  const properties = { files: { value: files }, values: { value: values } };
  return Object.defineProperties([...files], properties) as unknown as SavedMultipartFilesResult;
}
