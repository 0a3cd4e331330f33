// A multipart form as the framework adapters need it: fields as strings, files as Node streams, under busboy's limits.
//
// The pump is synchronous, so all that has arrived is parsed before the application's code runs again. A file moves
// only as fast as its stream is read. If the application asks for what lies behind a file that nobody reads, the
// file is kept in its stream's buffer while `MAX_UNREAD_SIZE` lasts, and after that its stream fails with `closed`.

import type { Bytes } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { MAX_GATHERED_SIZE, MIB } from "../base/limits.ts";
import { FieldReader } from "../forms/parse-form.ts";
import { findHeader } from "../headers/fields.ts";
import { openBody } from "../multipart/read/body.ts";
import { multipartType } from "../multipart/read/boundary.ts";
import { Limits } from "../multipart/read/limits.ts";
import type { PartReader } from "../multipart/read/part.ts";
import { MultipartReader } from "../multipart/read/reader.ts";
import { CHANNEL, type Channel } from "../reader/channel.ts";
import { ignore, PENDING, type Waiter } from "../reader/feed.ts";
import { ReadQueue, type Step } from "../reader/read-queue.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { gather } from "../reader/steps.ts";
import { decodeText } from "../text/decode.ts";
import { PartStream } from "./file-stream.ts";
import type { FormLimits, LimitName } from "./form-limits.ts";

const MAX_UNREAD_SIZE = 8 * MIB;
/** About what a Buffer costs, however few its bytes. */
const BUFFER_OVERHEAD = 256;

export interface PartInfo {
  name: string | null;
  filename: string | null;
  isFile: boolean;
  mimetype: string;
  encoding: string;
}

export interface PumpSettings {
  contentType: string | undefined;
  limits: FormLimits;
  /** How many files may be opened before `next` asks for them. With 0, nothing is read unasked. */
  filesAhead: number;
  fileHwm?: number;
  /** For values that name no charset. */
  defCharset?: string;
  /** May change what a part is taken for. */
  revise?(info: PartInfo, part: PartReader): void;
  /** Whether `revise` must also see plain fields, which are otherwise read without making a part of each. */
  revisesAll: boolean;
}

/** Makes the entries that `next` gives, if any. Whatever it throws fails the form. */
export interface FormAdapter<Entry> {
  field(name: string | null, value: string, mimetype: string, encoding: string): Entry | undefined;
  file(info: PartInfo, stream: PartStream): Entry;
  /** The file's stream has been cut at `limits.fileSize`, and has ended. */
  truncated(file: Entry): void;
  /** The error for a limit that was passed. */
  refuse(limit: LimitName, field?: string | null): Error;
  /** What to report in place of an error of the parser or the source. */
  explain?(error: unknown): unknown;
}

const LIMIT_NAMES: Record<string, LimitName | undefined> = { maxParts: "parts", maxTotalSize: "totalSize" };

export class FormPump<Entry> {
  readonly #reader: MultipartReader;
  readonly #settings: PumpSettings;
  readonly #adapter: FormAdapter<Entry>;
  readonly #pumping = new ReadQueue();
  readonly #asking = new ReadQueue();
  /** Entries from `#next` on have not been handed out. */
  #entries: { entry: Entry; isFile: boolean }[] = [];
  #next = 0;
  #filesWaiting = 0;
  /** Reads the current part, and gives true when it is done. */
  #readPart: Step<true> | undefined;
  #stream: PartStream | undefined;
  /** A call of `next` waits. */
  #wanted = false;
  #unattended = false;
  #counts = { fields: 0, files: 0 };
  #textRoom: number;
  #unreadRoom = MAX_UNREAD_SIZE;
  #outcome: "ended" | { error: unknown } | undefined;

  /** Throws for a Content-Type or Content-Encoding that it cannot read, with the source released. */
  constructor(source: ByteSource, settings: PumpSettings, adapter: FormAdapter<Entry>) {
    const { contentType, limits } = settings;
    this.#settings = settings;
    this.#adapter = adapter;
    const isSized = limits.totalSize < Infinity;
    this.#textRoom = isSized ? limits.totalSize : Math.max(MAX_GATHERED_SIZE, limits.fieldSize);
    const coreLimits = new Limits({ maxParts: limits.parts, maxTotalSize: limits.totalSize });
    const { input } = openBody(source, { contentType }, coreLimits);
    try {
      const Reader = settings.revisesAll || settings.defCharset ? MultipartReader : FieldReader;
      this.#reader = new Reader(input, multipartType(contentType, undefined).boundary, coreLimits, undefined);
    } catch (error) {
      void input.release(error);
      throw error;
    }
    void this.#pumping.run((waiter) => this.#run(waiter));
  }

  /** The next entry, or null at the end. The entries before a failure come first. */
  next(): Promise<Entry | null> {
    return this.#asking.run(() => {
      if (this.#next === this.#entries.length) {
        this.#entries = [];
        this.#next = 0;
        this.#wanted = true;
        this.#pumping.wake();
      }
      if (this.#next === this.#entries.length) {
        if (typeof this.#outcome === "object") throw this.#outcome.error;
        return this.#outcome ? null : PENDING;
      }
      const { entry, isFile } = this.#entries[this.#next++];
      if (isFile) this.#filesWaiting--;
      this.#pumping.wake();
      return entry;
    });
  }

  /** `next` may never be called again: from now on, only a stream that is being read holds the body up. */
  leaveUnattended(): void {
    this.#unattended = true;
    this.#pumping.wake();
  }

  /** Ends the form with `error`, unless it has ended already, and lets go of the source. */
  fail(error: unknown): void {
    if (this.#outcome) return;
    this.#outcome = { error };
    void this.#reader.close(error);
    this.#stream?.destroy(error as Error);
    this.#asking.wake();
  }

  #run(waiter: Waiter): true | typeof PENDING {
    try {
      while (!this.#outcome) {
        if (this.#readPart && this.#readPart(waiter) === PENDING) return PENDING;
        this.#readPart = this.#stream = undefined;
        if (!this.#isUrgent && this.#filesWaiting >= this.#settings.filesAhead) return PENDING;
        const found = this.#reader.poll(waiter);
        if (found === PENDING) return PENDING;
        if (found === null) this.#outcome = "ended";
        else if (typeof found === "string") this.#takePlainField(found, this.#reader.takeValue());
        else this.#readPart = this.#open(found);
      }
      this.#asking.wake();
    } catch (error) {
      const limit = error instanceof BodyError ? LIMIT_NAMES[error.limit ?? ""] : undefined;
      this.fail(limit ? this.#adapter.refuse(limit) : (this.#adapter.explain?.(error) ?? error));
    }
    return true;
  }

  get #isUrgent(): boolean {
    return this.#wanted || this.#unattended;
  }

  #add(entry: Entry | undefined, isFile: boolean): void {
    if (entry === undefined) return;
    this.#entries.push({ entry, isFile });
    if (isFile) this.#filesWaiting++;
    this.#wanted = false;
    this.#asking.wake();
  }

  #count(kind: "fields" | "files", name: string | null): void {
    const { limits } = this.#settings;
    if (++this.#counts[kind] > limits[kind]) throw this.#adapter.refuse(kind);
    if (name !== null && exceeds(name, limits.fieldNameSize)) throw this.#adapter.refuse("fieldNameSize");
  }

  #takePlainField(name: string, value: string): void {
    this.#count("fields", name);
    if (exceeds(value, this.#settings.limits.fieldSize)) throw this.#adapter.refuse("fieldSize", name);
    this.#addField(name, value, "text/plain", "7bit");
  }

  #addField(name: string | null, value: string, mimetype: string, encoding: string): void {
    this.#textRoom -= (name?.length ?? 0) + value.length;
    if (this.#textRoom < 0) throw this.#adapter.refuse("totalSize", name);
    this.#add(this.#adapter.field(name, value, mimetype, encoding), false);
  }

  #open(part: PartReader): Step<true> {
    const { name, filename, isFile } = part;
    const encoding = findHeader(part.rawHeaders, "content-transfer-encoding")?.toLowerCase() ?? "7bit";
    const info = { name, filename, isFile, mimetype: part.mediaType ?? "text/plain", encoding };
    const channel = part.decoded()[CHANNEL];
    let read: Step<true> | undefined;
    return (waiter) => {
      if (!read && filename === "") {
        // A file input that was left empty is skipped.
        const first = channel.peek(waiter);
        if (!first) return first === null || PENDING;
      }
      if (!read) this.#settings.revise?.(info, part);
      read ??= info.isFile ? this.#openFile(info, channel) : this.#openField(info, channel);
      return read(waiter);
    };
  }

  #openField(info: PartInfo, channel: Channel): Step<true> {
    const { limits, defCharset } = this.#settings;
    this.#count("fields", info.name);
    return gather(channel, limits.fieldSize + 1, (bytes) => {
      if (bytes.size > limits.fieldSize) throw this.#adapter.refuse("fieldSize", info.name);
      this.#addField(info.name, decodeText(bytes.take(), channel.charset ?? defCharset), info.mimetype, info.encoding);
      return true;
    });
  }

  #openFile(info: PartInfo, channel: Channel): Step<true> {
    const { limits, fileHwm, filesAhead } = this.#settings;
    this.#count("files", info.name);
    const wake = (): void => this.#pumping.wake();
    const stream = new PartStream(fileHwm, wake);
    stream.hungry = filesAhead > 0;
    // `next` reports the failure too, so a stream that nobody listens to must not end the process.
    stream.on("error", ignore);
    stream.on("removeListener", wake);
    this.#stream = stream;
    const entry = this.#adapter.file(info, stream);
    this.#add(entry, true);

    return (waiter) => {
      while (!stream.destroyed) {
        const unread = this.#isUrgent && !hasConsumer(stream);
        const bytes = channel.peek(waiter);
        if (bytes === PENDING || (bytes && !stream.hungry && !unread)) return PENDING;
        if (bytes && unread && !this.#keepUnread(stream, bytes)) break;
        const room = limits.fileSize - stream.bytesRead;
        if (bytes) {
          channel.consume(bytes.length);
          stream.feed(bytes.length > room ? bytes.subarray(0, room) : bytes);
          if (bytes.length <= room) continue;
          stream.truncate();
        }
        this.#stream = undefined;
        stream.push(null);
        if (stream.truncated) this.#adapter.truncated(entry);
        break;
      }
      return true;
    };
  }

  #keepUnread(stream: PartStream, bytes: Bytes): boolean {
    this.#unreadRoom -= Math.max(bytes.length, BUFFER_OVERHEAD);
    if (this.#unreadRoom >= 0) return true;
    stream.destroy(new BodyError("closed", "the next part was asked for; read each file before moving on"));
    return false;
  }
}

function hasConsumer(stream: PartStream): boolean {
  return stream.readableFlowing === true || stream.listenerCount("data") > 0 || stream.listenerCount("readable") > 0;
}

/** Whether the text is longer than `limit` bytes as UTF-8, which takes at most three for each of its units. */
function exceeds(text: string, limit: number): boolean {
  return 3 * text.length > limit && Buffer.byteLength(text) > limit;
}
