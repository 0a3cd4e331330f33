// One request's form. The body is read once: the first call's options count, and later calls go on where it stopped.

import type { ServerResponse } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { finished, type Readable } from "node:stream";
import type { FastifyRequest } from "fastify";
import type { PartHeaders } from "../../multipart/read/part-head.ts";
import { ByteReader } from "../../reader/byte-reader.ts";
import { lingerOnClose } from "../../reader/sources/linger.ts";
import { randomName, removeFiles, writeFile } from "../disk/write-file.ts";
import { describePart } from "../file-stream.ts";
import { type BusboyLimits, withDefaults } from "../form-limits.ts";
import { FormStreams } from "../form-streams.ts";
import { multipartErrors } from "./errors.ts";
import { PartFactory, withStatusCode } from "./parts.ts";
import type * as types from "./types.ts";
import type { Multipart, RequestOptions, SavedMultipartFile, SavedMultipartFilesResult } from "./types.ts";

/** Handlers read `fields` right after a small file, and expect what was sent behind it. */
const FILES_AHEAD = 4;

export type PluginSettings = Omit<types.FastifyMultipartOptions, "limits"> & { limits: BusboyLimits };

export class RequestForm {
  readonly #request: FastifyRequest;
  readonly #payload: Readable;
  readonly #settings: PluginSettings;
  #reading: { form: FormStreams<Multipart>; factory: PartFactory } | undefined;
  /** The parts that have been handed out. */
  readonly #seen: Multipart[] = [];
  #saving: Promise<SavedMultipartFilesResult> | undefined;
  #replyEnded = false;

  constructor(request: FastifyRequest, payload: Readable, response: ServerResponse, settings: PluginSettings) {
    this.#request = request;
    this.#payload = payload;
    this.#settings = settings;
    // A handler may answer while the form is still open.
    if (!response.shouldKeepAlive) lingerOnClose(request.raw);
    // Fastify's onResponse hook would miss a client that hangs up.
    finished(response, () => {
      this.#replyEnded = true;
      this.#reading?.form.leaveUnattended();
      void this.clean();
    });
  }

  async next(options?: RequestOptions): Promise<Multipart | null> {
    const part = await this.#open(options).form.next();
    if (part) this.#seen.push(part);
    return part;
  }

  /** What `attachFieldsToBody` puts in `request.body`. */
  async readBody(): Promise<Record<string, unknown>> {
    const { onFile, attachFieldsToBody } = this.#settings;
    for (let part = await this.next(); part; part = await this.next()) {
      if (part.type === "file") await (onFile ? onFile.call(this.#request, part) : part.toBuffer());
    }
    const { fields, buffers } = this.#open().factory;
    if (attachFieldsToBody !== "keyValues") return fields;
    const body: Record<string, unknown> = {};
    for (const [name, named = []] of Object.entries(fields)) {
      const values: unknown[] = [];
      for (const part of [named].flat()) {
        const value = part.value === undefined ? await buffers.get(part) : part.value;
        if (value !== undefined) values.push(value);
      }
      if (values.length > 0) body[name] = Array.isArray(named) ? values : values[0];
    }
    return body;
  }

  async formData(): Promise<FormData> {
    const data = new FormData();
    for await (const part of this.#allParts()) {
      if (part.type === "file") {
        const bytes = (await part.toBuffer()) as Buffer<ArrayBuffer>;
        data.append(part.fieldname, new Blob([bytes], { type: part.mimetype }), part.filename);
      } else data.append(part.fieldname, typeof part.value === "string" ? part.value : JSON.stringify(part.value));
    }
    return data;
  }

  save(options?: types.SaveOptions): Promise<SavedMultipartFilesResult> {
    this.#saving ??= this.#save(options);
    return this.#saving;
  }

  /** Never rejects: by now there may be no reply to carry an error. */
  async clean(): Promise<void> {
    const { tmpUploads, log } = this.#request;
    if (tmpUploads) await removeFiles(tmpUploads).catch((err) => log.error({ err }, "could not remove an upload"));
  }

  #open(given?: RequestOptions): { form: FormStreams<Multipart>; factory: PartFactory } {
    if (this.#reading) return this.#reading;
    const route = this.#request.routeOptions.config?.multipartOptions;
    const options = { ...this.#settings, ...route, ...given };
    const limits = withDefaults(given?.limits, withDefaults(route?.limits, this.#settings.limits));
    const contentType = this.#request.headers["content-type"];
    const { isPartAFile } = options;
    const inspect = (head: PartHeaders): void => {
      const { name, filename } = head;
      if (isPartAFile) head.isFile = isPartAFile(name ?? undefined, describePart(head).mimetype, filename ?? undefined);
    };
    const seesEveryField = Boolean(isPartAFile);
    const settings = { ...options, contentType, limits, filesAhead: FILES_AHEAD, inspect, seesEveryField };
    const factory = new PartFactory(this.#request.raw, options);
    try {
      this.#reading = { form: new FormStreams(this.#payload, settings, factory), factory };
    } catch (error) {
      throw withStatusCode(error);
    }
    if (this.#replyEnded) this.#reading.form.leaveUnattended();
    return this.#reading;
  }

  /** Every part of the form, including those that were handed out before. */
  async *#allParts(options?: RequestOptions): AsyncGenerator<Multipart> {
    for (let index = 0; index < this.#seen.length || (await this.next(options)); index++) yield this.#seen[index];
  }

  async #save(options?: types.SaveOptions): Promise<SavedMultipartFilesResult> {
    const files: SavedMultipartFile[] = [];
    const paths: string[] = [];
    this.#request.savedRequestFiles = files;
    this.#request.tmpUploads = paths;
    try {
      for await (const part of this.#allParts(options)) {
        if (part.type !== "file") continue;
        const filepath = join(options?.tmpdir || tmpdir(), randomName());
        await writeFile(new ByteReader(await this.#contentOf(part)), filepath);
        paths.push(filepath);
        files.push({ ...part, filepath });
      }
    } catch (error) {
      this.#reading?.form.stop(error);
      await this.clean();
      throw error;
    }
    if (this.#replyEnded) await this.clean();
    const values = this.#settings.attachFieldsToBody ? this.#request.body : this.#open().factory.fields;
    return savedResult(files, values);
  }

  #contentOf(part: types.MultipartFile): Readable | Promise<Buffer> {
    const buffer = this.#open().factory.buffers.get(part);
    if (!buffer && part.file.readableDidRead) throw new multipartErrors.FileBufferNotFoundError();
    return buffer ?? part.file;
  }
}

export function savedResult(files: SavedMultipartFile[], values: unknown): SavedMultipartFilesResult {
  const properties = { files: { value: files }, values: { value: values } };
  return Object.defineProperties([...files], properties) as unknown as SavedMultipartFilesResult;
}
