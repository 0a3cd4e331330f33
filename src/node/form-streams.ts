// The form pipeline as Express and Fastify need it: each file can be a Node stream, and a little is read ahead.
//
// Reading is synchronous, so all that has arrived is parsed before the application's code runs again. A file moves only
// as fast as it is read. If the application asks for a later part while nobody reads the current file, the file is kept
// in its stream's buffer while `MAX_UNREAD_SIZE` lasts, and after that its stream fails with `closed`.

import type { BodyError } from "../base/errors.ts";
import { MIB } from "../base/limits.ts";
import { Queue } from "../base/queue.ts";
import type { FormPolicy } from "../forms/parser.ts";
import { Field, FormReader } from "../forms/reader.ts";
import { type CheckedRules, OTHER_NAMES } from "../forms/rules/options.ts";
import { type MultipartInput, openBody } from "../multipart/read/body.ts";
import { PartReader } from "../multipart/read/part.ts";
import { CHANNEL } from "../reader/channel.ts";
import { PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { ReadQueue } from "../reader/read-queue.ts";
import { findCharset } from "../text/charsets.ts";
import { withNodeCodings } from "./codings.ts";
import { type BusboyLimits, type LimitName, limitNameOf, toFormLimits } from "./form-limits.ts";
import type { UploadOptions } from "./form-options.ts";
import { type FileOwner, IncomingFile } from "./incoming-file.ts";

const MAX_UNREAD_SIZE = 8 * MIB;
/** About what a Buffer costs, however few its bytes. */
const BUFFER_OVERHEAD = 256;

export interface FormSettings {
  contentType: string | undefined;
  options: UploadOptions;
  limits: BusboyLimits;
  /** In place of `limits.fileSize`, for a file whose rule has no `maxSize`. */
  defaultFileSize?: number;
  rules: CheckedRules | undefined;
  policy: Pick<FormPolicy, "inspect" | "seesEveryField">;
  /** How many files may be opened before `poll` asks for them. With 0, nothing is read unasked. */
  filesAhead: number;
}

/** Makes the entries that `poll` gives, if any. Whatever it throws fails the form. */
export interface FormAdapter<Entry> {
  field(field: Field): Entry | undefined;
  file(file: IncomingFile): Entry | undefined;
  /** The file's stream has been cut at `limits.fileSize`, and has ended. */
  truncated(file: Entry): void;
  /** The error for a limit that was passed. */
  refuse(limit: LimitName, field?: string | null): Error;
  /** What to report in place of any other error. */
  explain(error: unknown): unknown;
  /** Whether an error only says that the body is empty, where that counts as an empty form. */
  meansEmpty?(error: unknown): boolean;
  /** Called as soon as the form fails. `poll` throws the error only after it has given the earlier entries. */
  failed?(error: unknown): void;
}

export class FormStreams<Entry> implements FileOwner {
  readonly reader: FormReader;
  readonly fileHwm: number | undefined;
  readonly #settings: FormSettings;
  readonly #adapter: FormAdapter<Entry>;
  readonly #parsing = new ReadQueue();
  /** The entries that have not been handed out, and which of them are files. */
  readonly #entries = new Queue<Entry>();
  readonly #fileEntries: Entry[] = [];
  #current: { file: IncomingFile; entry?: Entry } | undefined;
  /** Who has polled for an entry that is not there yet. */
  #pollWaiter: Waiter | undefined;
  #isUnattended = false;
  /** While it runs, an unattended file that is too large to keep waits for a consumer. */
  #graceTimer: NodeJS.Timeout | undefined;
  #unreadRoom = MAX_UNREAD_SIZE;
  #outcome: "ended" | { error: unknown } | undefined;

  /** Throws for a Content-Type or Content-Encoding that it cannot read, with the source released. */
  constructor(source: MultipartInput, settings: FormSettings, adapter: FormAdapter<Entry>) {
    const { contentType, policy, rules } = settings;
    const { defCharset, fallbackCharset, invalid, codings, fileHwm } = settings.options;
    const options = { contentType, fallbackCharset, invalid, codings: withNodeCodings(codings) };
    const limits = toFormLimits(settings.limits);
    // UTF-8 is the default anyway, and as a label it would keep `fallbackCharset` from applying.
    const defaultCharset = defCharset && findCharset(defCharset) !== "utf-8" ? defCharset : undefined;
    this.fileHwm = fileHwm;
    this.#settings = settings;
    this.#adapter = adapter;
    try {
      const body = openBody(source, options, limits);
      this.reader = new FormReader(body, options, limits, { ...policy, defaultCharset, measuresDecoded: true }, rules);
    } catch (error) {
      throw adapter.explain(error);
    }
    void this.#parsing.run((waiter) => {
      const isDone = this.#parse(waiter);
      this.#wakePollWaiter();
      return isDone;
    });
  }

  /** The next entry, or null at the end. The entries before a failure come first. */
  poll(waiter: Waiter): Polled<Entry> {
    if (this.#entries.size === 0) {
      this.#pollWaiter = waiter;
      this.wake();
    }
    const entry = this.#entries.shift();
    if (entry === undefined) {
      if (typeof this.#outcome === "object") throw this.#outcome.error;
      return this.#outcome ? null : PENDING;
    }
    if (entry === this.#fileEntries[0]) {
      this.#fileEntries.shift();
      this.wake();
    }
    return entry;
  }

  /**
   * Call this when `poll` may never be called again. From now on, parsing waits only for a stream that is being read.
   * For the first `graceMs` it also waits for an unread one that is too large to keep.
   */
  leaveUnattended(graceMs: number): void {
    if (this.#outcome) return;
    this.#isUnattended = true;
    this.#graceTimer = setTimeout(() => {
      this.#graceTimer = undefined;
      this.wake();
    }, graceMs);
    this.wake();
  }

  /** Ends the form with `error`, unless it has ended already, and lets go of the source. */
  stop(error: unknown): void {
    if (this.#outcome) return;
    this.#outcome = { error };
    this.#current?.file.abort(error);
    void this.reader.close(error);
    this.#adapter.failed?.(error);
    this.#wakePollWaiter();
  }

  wake(): void {
    this.#parsing.wake();
  }

  get mustAdvance(): boolean {
    return this.#isUnattended || (this.#pollWaiter !== undefined && this.#entries.size === 0);
  }

  mayKeep(size: number): boolean | typeof PENDING {
    const cost = Math.max(size, BUFFER_OVERHEAD);
    if (cost > this.#unreadRoom) return this.#graceTimer && !this.#pollWaiter ? PENDING : false;
    this.#unreadRoom -= cost;
    return true;
  }

  fail(error: unknown): unknown {
    if (!this.#outcome) {
      const limit = limitNameOf(error);
      const field = limit === "fieldSize" ? (error as BodyError).field : undefined;
      this.stop(limit ? this.#adapter.refuse(limit, field) : this.#adapter.explain(error));
    }
    return typeof this.#outcome === "object" ? this.#outcome.error : error;
  }

  #parse(waiter: Waiter): true | typeof PENDING {
    try {
      while (!this.#outcome) {
        if (this.#current) {
          const { file, entry } = this.#current;
          if (file.pump(waiter) === PENDING) return PENDING;
          this.#current = undefined;
          if (file.truncated) this.#adapter.truncated(entry as Entry);
          continue;
        }
        if (!this.mustAdvance && this.#fileEntries.length >= this.#settings.filesAhead) return PENDING;
        const found = this.reader.poll(waiter);
        if (found === PENDING) return PENDING;
        if (found === null) this.#outcome = "ended";
        else if (found instanceof Field) this.#addField(found);
        else this.#openFile(found);
      }
    } catch (error) {
      if (this.#adapter.meansEmpty?.(error)) this.#outcome = "ended";
      else this.fail(error);
    }
    return true;
  }

  #openFile(part: PartReader): void {
    const { limits, defaultFileSize = limits.fileSize, rules, filesAhead } = this.#settings;
    const rule = rules?.files?.get(part.name ?? "") ?? rules?.files?.get(OTHER_NAMES);
    const maxSize = rule && rule.maxSize < Infinity ? limits.fileSize : defaultFileSize;
    const file = new IncomingFile(PartReader.headOf(part), part.decoded()[CHANNEL], maxSize, this);
    file.detectedType = this.reader.detectedType;
    file.readsAhead = filesAhead > 0;
    const entry = this.#adapter.file(file);
    if (entry === undefined) return;
    this.#current = { file, entry };
    this.#fileEntries.push(entry);
    this.#entries.push(entry);
  }

  #addField(field: Field): void {
    const entry = this.#adapter.field(field);
    if (entry !== undefined) this.#entries.push(entry);
  }

  #wakePollWaiter(): void {
    if (this.#outcome) clearTimeout(this.#graceTimer);
    else if (this.#entries.size === 0) return;
    const pollWaiter = this.#pollWaiter;
    this.#pollWaiter = undefined;
    pollWaiter?.wake();
  }
}
