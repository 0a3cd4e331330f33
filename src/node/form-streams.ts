// The form pipeline as Express and Fastify need it: each file is a Node stream, and a little is read ahead.
//
// Reading is synchronous, so all that has arrived is parsed before the application's code runs again. A file moves
// only as fast as its stream is read. If the application asks for what lies behind a file that nobody reads, the
// file is kept in its stream's buffer while `MAX_UNREAD_SIZE` lasts, and after that its stream fails with `closed`.

import type { Bytes } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { MIB } from "../base/limits.ts";
import { Queue } from "../base/queue.ts";
import type { FormPolicy } from "../forms/parser.ts";
import { Field, FormReader } from "../forms/reader.ts";
import { openBody } from "../multipart/read/body.ts";
import { PartReader } from "../multipart/read/part.ts";
import type { PartHeaders } from "../multipart/read/part-head.ts";
import { CHANNEL } from "../reader/channel.ts";
import { ignore, PENDING, type Waiter } from "../reader/feed.ts";
import { ReadQueue, type Step } from "../reader/read-queue.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { decodeText } from "../text/decode.ts";
import { PartStream } from "./file-stream.ts";
import { type BusboyLimits, type LimitName, limitNameOf, toFormLimits } from "./form-limits.ts";

const MAX_UNREAD_SIZE = 8 * MIB;
/** About what a Buffer costs, however few its bytes. */
const BUFFER_OVERHEAD = 256;

export interface FormStreamOptions extends Pick<FormPolicy, "inspect" | "seesEveryField"> {
  contentType: string | undefined;
  limits: BusboyLimits;
  /** How many files may be opened before `next` asks for them. With 0, nothing is read unasked. */
  filesAhead: number;
  fileHwm?: number;
  /** For values that name no charset. */
  defCharset?: string;
}

/** Makes the entries that `next` gives, if any. Whatever it throws fails the form. */
export interface FormAdapter<Entry> {
  field(field: Field): Entry | undefined;
  file(head: PartHeaders, stream: PartStream): Entry;
  /** The file's stream has been cut at `limits.fileSize`, and has ended. */
  truncated(file: Entry): void;
  /** The error for a limit that was passed. */
  refuse(limit: LimitName, field?: string | null): Error;
  /** What to report in place of an error of the parser or the source. */
  explain?(error: unknown): unknown;
}

export class FormStreams<Entry> {
  readonly reader: FormReader;
  readonly #options: FormStreamOptions;
  readonly #adapter: FormAdapter<Entry>;
  readonly #parsing = new ReadQueue();
  readonly #asking = new ReadQueue();
  /** The entries that have not been handed out. */
  readonly #entries = new Queue<{ entry: Entry; isFile: boolean }>();
  #filesWaiting = 0;
  /** Copies the current file into its stream, and gives true when it is done. */
  #copyFile: Step<true> | undefined;
  #stream: PartStream | undefined;
  #nextIsWaiting = false;
  #unattended = false;
  #unreadRoom = MAX_UNREAD_SIZE;
  #outcome: "ended" | { error: unknown } | undefined;

  /** Throws for a Content-Type or Content-Encoding that it cannot read, with the source released. */
  constructor(source: ByteSource, options: FormStreamOptions, adapter: FormAdapter<Entry>) {
    const { contentType, inspect, seesEveryField, defCharset } = options;
    const limits = toFormLimits(options.limits);
    this.#options = options;
    this.#adapter = adapter;
    this.reader = new FormReader(openBody(source, { contentType }, limits), {}, limits, {
      inspect,
      seesEveryField: seesEveryField || Boolean(defCharset),
      decode: (bytes, charset) => decodeText(bytes, charset ?? defCharset),
      measuresDecoded: true,
    });
    void this.#parsing.run((waiter) => this.#parse(waiter));
  }

  /** The next entry, or null at the end. The entries before a failure come first. */
  next(): Promise<Entry | null> {
    return this.#asking.run(() => {
      if (this.#entries.size === 0) {
        this.#nextIsWaiting = true;
        this.#parsing.wake();
      }
      const next = this.#entries.shift();
      if (!next && typeof this.#outcome === "object") throw this.#outcome.error;
      if (!next) return this.#outcome ? null : PENDING;
      if (next.isFile) this.#filesWaiting--;
      this.#parsing.wake();
      return next.entry;
    });
  }

  /** `next` may never be called again: from now on, only a stream that is being read holds the body up. */
  leaveUnattended(): void {
    this.#unattended = true;
    this.#parsing.wake();
  }

  /** Ends the form with `error`, unless it has ended already, and lets go of the source. */
  stop(error: unknown): void {
    if (this.#outcome) return;
    this.#outcome = { error };
    void this.reader.close(error);
    this.#stream?.destroy(error as Error);
    this.#asking.wake();
  }

  #parse(waiter: Waiter): true | typeof PENDING {
    try {
      while (!this.#outcome) {
        if (this.#copyFile && this.#copyFile(waiter) === PENDING) return PENDING;
        this.#copyFile = this.#stream = undefined;
        if (!this.#mustAdvance && this.#filesWaiting >= this.#options.filesAhead) return PENDING;
        const found = this.reader.poll(waiter);
        if (found === PENDING) return PENDING;
        if (found === null) this.#outcome = "ended";
        else if (found instanceof Field) this.#add(this.#adapter.field(found), false);
        else this.#copyFile = this.#openFile(found);
      }
      this.#asking.wake();
    } catch (error) {
      const limit = limitNameOf(error);
      const field = limit === "fieldSize" ? (error as BodyError).field : undefined;
      this.stop(limit ? this.#adapter.refuse(limit, field) : (this.#adapter.explain?.(error) ?? error));
    }
    return true;
  }

  /** Whether parsing must go on even if nobody reads the current file. */
  get #mustAdvance(): boolean {
    return this.#nextIsWaiting || this.#unattended;
  }

  #add(entry: Entry | undefined, isFile: boolean): void {
    if (entry === undefined) return;
    this.#entries.push({ entry, isFile });
    if (isFile) this.#filesWaiting++;
    this.#nextIsWaiting = false;
    this.#asking.wake();
  }

  #openFile(part: PartReader): Step<true> {
    const { limits, fileHwm, filesAhead } = this.#options;
    const channel = part.decoded()[CHANNEL];
    const wake = (): void => this.#parsing.wake();
    const stream = new PartStream(fileHwm, wake);
    stream.wantsMore = filesAhead > 0;
    // `next` reports the failure too, so a stream that nobody listens to must not end the process.
    stream.on("error", ignore);
    stream.on("removeListener", wake);
    this.#stream = stream;
    const entry = this.#adapter.file(PartReader.headOf(part), stream);
    this.#add(entry, true);

    return (waiter) => {
      while (!stream.destroyed) {
        const unread = this.#mustAdvance && !hasConsumer(stream);
        const bytes = channel.peek(waiter);
        if (bytes === PENDING || (bytes && !stream.wantsMore && !unread)) return PENDING;
        if (bytes && unread && !this.#keepUnread(stream, bytes)) break;
        const room = limits.fileSize - stream.bytesRead;
        if (bytes) {
          channel.consume(bytes.length);
          stream.feed(bytes, room);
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
