// busboy's multipart stream: turns what the form pipeline finds into busboy's events, with its backpressure.

import { Writable } from "node:stream";
import { asBytes, type Bytes } from "../../base/bytes.ts";
import { FormParser, type FormSink } from "../../forms/parser.ts";
import { lastSegment } from "../../multipart/read/filename.ts";
import type { PartHeaders, PartType } from "../../multipart/read/part-head.ts";
import { asBuffer, describePart, PartStream } from "../file-stream.ts";
import { decodeBytes } from "./charsets.ts";
import { highWaterMarkOf, limitsOf, numberOr, type WriteCallback } from "./config.ts";
import { BusboyFraming } from "./framing.ts";
import type { BusboyConfig } from "./types.ts";

/** As in busboy, a field or a file whose size equals its limit counts as truncated. */
export class MultipartStream extends Writable implements FormSink {
  readonly #framing: BusboyFraming;
  readonly #config: BusboyConfig;
  readonly #maxFieldSize: number;
  readonly #maxFileSize: number;
  #file: PartStream | undefined;
  /** The files whose consumers have yet to see their end. */
  #unfinishedFiles = 0;
  /** The file whose consumer the current write waits for. */
  #blocking: PartStream | undefined;
  #written: WriteCallback | undefined;
  #finished: WriteCallback | undefined;

  constructor(config: BusboyConfig, boundary: string) {
    super({ highWaterMark: highWaterMarkOf(config.highWaterMark) });
    const defCharset = config.defCharset || "utf8";
    const limits = limitsOf(config);
    const form = new FormParser(this, limits, {
      // Undefined for an unknown charset, as in busboy.
      decode: (bytes, charset) => decodeBytes(asBuffer(bytes), charset ?? defCharset) as string,
      keepsEncoded: true,
      onTooMany: (limit) => this.emit(limit === "maxFiles" ? "filesLimit" : "fieldsLimit"),
    });
    this.#framing = new BusboyFraming(boundary, form, this, config, limits);
    this.#config = config;
    this.#maxFieldSize = limits.maxFieldSize;
    this.#maxFileSize = numberOr(config.limits?.fileSize, Infinity);
  }

  onField(name: string | null, value: string, head: PartType | undefined, size: number): void {
    const { encoding, mimetype: mimeType } = describePart(head as PartHeaders);
    const valueTruncated = size > 0 && size >= this.#maxFieldSize;
    this.emit("field", name ?? undefined, value, { nameTruncated: false, valueTruncated, encoding, mimeType });
  }

  onPart(head: PartHeaders): void {
    if (this.listenerCount("file") === 0 || this.destroyed) return;
    const { encoding, mimetype: mimeType } = describePart(head);
    const filename = head.filename === null || this.#config.preservePath ? head.filename : lastSegment(head.filename);
    const file: PartStream = new PartStream(highWaterMarkOf(this.#config.fileHwm), () => {
      // On the next tick, so that `finish` follows whatever the file's `end` has set off.
      if (file.destroyed && --this.#unfinishedFiles === 0 && this.#finished) process.nextTick(this.#finished);
      this.#release();
    });
    this.#unfinishedFiles++;
    this.#file = file;
    this.emit("file", head.name ?? undefined, file, { filename: filename ?? undefined, encoding, mimeType });
  }

  onData(bytes: Bytes): void {
    const file = this.#file;
    if (!file || file.truncated || file.destroyed) return;
    const room = this.#maxFileSize - file.bytesRead;
    file.feed(bytes, room);
    if (bytes.length >= room) file.truncate();
    else if (!file.wantsMore) this.#blocking ??= file;
  }

  onPartEnd(): void {
    this.#file?.push(null);
    this.#file = undefined;
  }

  override _write(chunk: Buffer, _encoding: string, callback: WriteCallback): void {
    this.#framing.framer.write(asBytes(chunk));
    this.#written = callback;
    this.#release();
  }

  override _final(callback: WriteCallback): void {
    this.#framing.end();
    if (!this.#framing.framer.closed) callback(new Error("Unexpected end of form"));
    else if (this.#unfinishedFiles > 0) this.#finished = callback;
    else callback();
  }

  override _destroy(error: Error | null, callback: WriteCallback): void {
    this.#file?.destroy(error ?? new Error("Unexpected end of file"));
    this.#file = undefined;
    callback(error ?? (this.#framing.framer.closed ? null : new Error("Unexpected end of form")));
  }

  /** Asks for the next chunk, unless a file's consumer is behind. */
  #release(): void {
    const written = this.#written;
    if (this.#blocking && !this.#blocking.wantsMore && !this.#blocking.destroyed) return;
    this.#blocking = this.#written = undefined;
    written?.();
  }
}
