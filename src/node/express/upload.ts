// Handles one request for the middleware. Parsing does not go past a file until its engine has read it, so a filter or
// an engine begins with exactly the fields before its file in `req.body`. Engines may finish in any order.

import { BodyError } from "../../base/errors.ts";
import { cannotBeText } from "../../forms/binary-types.ts";
import { NestedNames } from "../../forms/nested-names.ts";
import type { Field } from "../../forms/reader.ts";
import type { CheckedRules } from "../../forms/rules/options.ts";
import { applySchema } from "../../forms/rules/schema.ts";
import { addInSlices } from "../../forms/slices.ts";
import { lastSegment } from "../../multipart/read/filename.ts";
import { ReadQueue } from "../../reader/read-queue.ts";
import { describePart } from "../file-stream.ts";
import { inWordsOf, reword, type Wording, withStatusCode } from "../form-errors.ts";
import type { LimitName } from "../form-limits.ts";
import { type FormAdapter, FormStreams } from "../form-streams.ts";
import type { IncomingFile } from "../incoming-file.ts";
import { relay } from "../relay.ts";
import { ask, callUser } from "./callbacks.ts";
import { codeOfLimit, MulterError } from "./errors.ts";
import { attachTransfer, type Transfer } from "./file.ts";
import { FileList, type Shape } from "./file-list.ts";
import { type MulterLimits, multerPolicy } from "./policy.ts";
import type { File, MulterInstance, UploadRequest } from "./types.ts";

/** Which files a route takes, and where it wants them. */
export interface Route {
  /** How many files each field may have. Undefined allows any. */
  maxCounts: ReadonlyMap<string, number> | undefined;
  shape: Shape;
  settings: MulterInstance;
  rules: CheckedRules | undefined;
}

interface Arrival {
  file: File;
  content: IncomingFile;
}

/** A file that has been given to the storage engine. */
interface Job {
  file: File;
  /** Its place in `req.files`. */
  entry: File;
  transfer: Transfer;
  /** Gives `stored` when the engine answers, or undefined if it failed. Never rejects. */
  storing: Promise<File | undefined>;
  stored?: File;
}

const BUSBOY: Wording = { truncated: "Unexpected end of form", badPartHeader: "Malformed part header" };

export class Upload implements FormAdapter<Arrival> {
  readonly #request: UploadRequest;
  readonly #route: Route;
  readonly #names: NestedNames;
  readonly #list: FileList;
  readonly #form: FormStreams<Arrival>;
  readonly #counts = new Map<string, number>();
  readonly #writes: Transfer["writes"] = new Map();
  readonly #jobs: Job[] = [];
  readonly #storageErrors: unknown[] = [];
  /** The entry of the file that the filter is being asked about. */
  #undecided: File | undefined;
  #next: ((error?: unknown) => void) | undefined;
  #hasFailed = false;
  #hasHungUp = false;

  /** Throws for a Content-Type or Content-Encoding that it cannot read. */
  constructor(request: UploadRequest, route: Route, limits: MulterLimits) {
    const { settings, shape, rules } = route;
    this.#request = request;
    this.#route = route;
    this.#names = new NestedNames({
      maxNameDepth: limits.fieldNestingDepth,
      maxArrayIndex: limits.fieldArrayIndexLimit,
    });
    request.body = Object.create(null);
    this.#list = new FileList(request, shape);

    const relayed = settings.streamHandler && relay(request, { highWaterMark: settings.highWaterMark });
    const contentType = request.headers["content-type"];
    const policy = multerPolicy(settings.defParamCharset);
    this.#form = new FormStreams(
      relayed ?? request,
      { contentType, options: settings, limits, rules, policy, filesAhead: 0 },
      this,
    );
    // The form itself would not notice a hang-up while it waits for a filter or an engine.
    if (!request.readableEnded) request.on("aborted", () => this.#hangUp());
    if (relayed)
      callUser(
        () => settings.streamHandler?.(request, relayed),
        (error) => relayed.destroy(error as Error),
      );
  }

  /** Settles when the request may be passed on. If it rejects, the files that were stored have been removed. */
  run(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#next = (error) => (this.#hasFailed ? reject(error) : resolve());
      this.#receiveAll().catch((error) => this.failed(withStatusCode(error)));
    });
  }

  field({ name, value }: Field): undefined {
    if (!name) throw new MulterError("MISSING_FIELD_NAME");
    this.#addTo(this.#request.body, name, value);
  }

  file(content: IncomingFile): Arrival | undefined {
    const { head, detectedType } = content;
    const { name: fieldname, filename } = head;
    if (!fieldname) throw new MulterError("MISSING_FIELD_NAME");
    const originalname = (this.#route.settings.preservePath ? filename : filename && lastSegment(filename)) ?? "";
    const { encoding, mimetype } = describePart(head);
    // multer skips a file without a filename. But it would read a binary type without one as text, so we keep that as a
    // file.
    if (!originalname && (filename || mimetype === "application/octet-stream" || !cannotBeText(mimetype))) {
      this.#form.reader.leaveOut(fieldname);
      return undefined;
    }
    const file = { fieldname, originalname, encoding, mimetype } as File;
    if (detectedType !== undefined) file.detectedType = detectedType;
    return { file, content };
  }

  truncated({ file }: Arrival): never {
    throw new MulterError("LIMIT_FILE_SIZE", file.fieldname, file.originalname);
  }

  refuse(limit: LimitName, field?: string | null): Error {
    return new MulterError(codeOfLimit(limit), field);
  }

  explain(error: unknown): unknown {
    return inWordsOf(BUSBOY, error, this.#request.headers["content-type"]);
  }

  /** Only the first failure counts. One that comes after the request was passed on still removes its files. */
  failed(error: unknown): void {
    if (this.#hasFailed) return;
    this.#hasFailed = true;
    this.#form.stop(error);
    if (this.#undecided) this.#list.remove(this.#undecided);
    // Not at once: this may be running inside an engine's call, before that file has been registered for removal.
    queueMicrotask(async () => {
      await this.#form.reader.fail(error);
      if (typeof error === "object" && error !== null) Reflect.set(error, "storageErrors", this.#storageErrors);
      this.#next?.(error);
    });
  }

  async #receiveAll(): Promise<void> {
    const reads = new ReadQueue();
    const nextFile = (): Promise<Arrival | null> => reads.run((waiter) => this.#form.poll(waiter));
    for (let next = await nextFile(); next && !this.#hasFailed; next = await nextFile()) {
      const { file, content } = next;
      const entry = this.#list.reserve(file.fieldname);
      this.#undecided = entry;
      const isAccepted = await this.#accepts(file);
      this.#undecided = undefined;
      if (this.#hasFailed) return;
      if (isAccepted) await this.#store(next, entry);
      else {
        this.#list.remove(entry);
        this.#form.reader.leaveOut(file.fieldname);
        content.release();
      }
    }
    for (const { storing } of this.#jobs) await storing;
    const schema = this.#route.rules?.schema;
    if (schema && !this.#hasFailed) {
      const form = Object.assign(Object.create(null), this.#request.body);
      const files = this.#jobs.map(({ file, stored }): [string, unknown] => [file.fieldname, stored]);
      await addInSlices(files, (name, stored) => this.#addTo(form, name, stored));
      this.#request.body = (await applySchema(schema, form)) as UploadRequest["body"];
    }
    if (!this.#hasFailed) this.#next?.();
  }

  #addTo(target: object, name: string, value: unknown): void {
    try {
      this.#names.add(target, name, value);
    } catch (error) {
      // The application has put something in `req.body` that takes no fields.
      if (!(error instanceof BodyError)) throw new MulterError("INVALID_FIELD_NAME", name);
      throw new MulterError(error.limit === "maxNameDepth" ? "LIMIT_FIELD_NESTING" : "LIMIT_FIELD_ARRAY_INDEX", name);
    }
  }

  /** The filter's first verdict counts, but an error fails the request whenever it comes. */
  #accepts(file: File): boolean | Promise<boolean> {
    const { fieldname, originalname } = file;
    const { maxCounts, settings } = this.#route;
    const maxCount = maxCounts ? (maxCounts.get(fieldname) ?? 0) : Infinity;
    if ((this.#counts.get(fieldname) ?? 0) >= maxCount)
      throw new MulterError("LIMIT_UNEXPECTED_FILE", fieldname, originalname);
    if (!settings.fileFilter) return true;
    return new Promise((resolve) => {
      callUser(
        (done) => settings.fileFilter?.(this.#request, file, done),
        (error, isAccepted) => {
          if (error) this.failed(error);
          resolve(Boolean(isAccepted));
        },
      );
    });
  }

  /** Resolves when the engine has read the file, or has answered without. */
  #store({ file, content }: Arrival, entry: File): Promise<void> {
    const { storage } = this.#route.settings;
    const transfer: Transfer = { content, writes: this.#writes };
    attachTransfer(file, transfer);
    this.#counts.set(file.fieldname, (this.#counts.get(file.fieldname) ?? 0) + 1);
    return new Promise((endTurn) => {
      const onStored = (info: Partial<File>): File => {
        job.stored = { ...file, ...info };
        if (content.truncated || content.state === "failed") this.#list.remove(entry);
        else this.#list.fill(entry, job.stored);
        endTurn();
        return job.stored;
      };
      const onError = (error: unknown): undefined => {
        this.#list.remove(entry);
        this.failed(error);
      };
      content.onSettled = endTurn;
      const answer = ask<Partial<File>>((done) => storage._handleFile(this.#request, file, done));
      const job: Job = { file, entry, transfer, storing: answer.then(onStored, onError) };
      this.#jobs.push(job);
      this.#form.reader.onFailure(() => this.#undo(job));
    });
  }

  async #undo(job: Job): Promise<void> {
    const { file, entry, transfer, storing } = job;
    await transfer.writing;
    if (job.stored || (transfer.content.state !== "failed" && !this.#hasHungUp)) return this.#remove(await storing);
    // An engine that only pipes its stream never learns that it failed, and never answers. So nothing waits for it.
    this.#list.remove(entry);
    if (file.path) return this.#remove(file);
    void storing.then((stored) => this.#remove(stored));
  }

  async #remove(file: File | undefined): Promise<void> {
    if (!file) return;
    try {
      await ask((done) => this.#route.settings.storage._removeFile(this.#request, file, done));
    } catch (error) {
      for (const [key, value] of Object.entries({ file, field: file.fieldname }))
        Reflect.set(Object(error), key, value);
      this.#storageErrors.push(error);
    }
  }

  #hangUp(): void {
    const cause =
      this.#request.errored ?? withStatusCode(new BodyError("truncated", "the stream closed before its end"));
    this.#hasHungUp = true;
    this.#form.stop(reword(cause, "Request aborted"));
  }
}
