// busboy's multipart stream. The framer splits the body; this decides what busboy would make of each piece.

import { Writable } from "node:stream";
import { asBytes, type Bytes } from "../../base/bytes.ts";
import { Gatherer } from "../../base/gatherer.ts";
import { KIB, MIB } from "../../base/limits.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { lastSegment } from "../../multipart/read/filename.ts";
import { Framer } from "../../multipart/read/framer.ts";
import { Limits } from "../../multipart/read/limits.ts";
import { ignore } from "../../reader/feed.ts";
import { asBuffer, PartStream } from "../file-stream.ts";
import { bufferEncoding, decodeBytes } from "./charsets.ts";
import { beginsHead, decodeParameter, parseContentType, parseDisposition, parseHead } from "./headers.ts";
import { highWaterMarkOf, numberOr, type WriteCallback, writableOptions } from "./options.ts";
import type { BusboyConfig, FieldInfo } from "./types.ts";

const MAX_HEAD_SIZE = 16 * KIB;
/** Most heads fit in one such slice, so little of the content behind them is made into text. */
const HEAD_SLICE_SIZE = 512;
const FRAMER_LIMITS = /* @__PURE__ */ new Limits({ maxBoundarySize: Infinity, maxEpilogueSize: Infinity });

interface OpenField {
  name: string | undefined;
  charset: string;
  info: FieldInfo;
  bytes: Gatherer;
}

/** Counts parts of one kind, and says once that there are too many. */
class Quota {
  left: number;
  readonly #onPassed: () => void;

  constructor(limit: unknown, onPassed: () => void) {
    this.left = numberOr(limit, Infinity);
    this.#onPassed = onPassed;
  }

  take(): boolean {
    if (this.left-- === 0) this.#onPassed();
    return this.left >= 0;
  }
}

export class MultipartStream extends Writable {
  readonly #framer: Framer;
  readonly #config: BusboyConfig;
  readonly #charset: string;
  readonly #parameterCharset: string;
  readonly #readsUtf8: boolean;
  readonly #maxFieldSize: number;
  readonly #maxFileSize: number;
  readonly #fields: Quota;
  readonly #files: Quota;
  /** One more than the parts still allowed, until the first delimiter has come. */
  #delimitersLeft: number;
  /** At most one of these three is set. With none, content is dropped. */
  #head: string | undefined;
  #field: OpenField | undefined;
  #file: PartStream | undefined;
  /** A file's consumer has yet to see its end. */
  #unfinishedFiles = 0;
  /** The file whose consumer the current write waits for. */
  #blocking: PartStream | undefined;
  #written: WriteCallback | undefined;
  #finished: WriteCallback | undefined;

  constructor(config: BusboyConfig, boundary: string) {
    super(writableOptions(config));
    const { limits, defParamCharset } = config;
    this.#config = config;
    this.#charset = config.defCharset || "utf8";
    this.#parameterCharset = (typeof defParamCharset === "string" && defParamCharset) || "latin1";
    this.#readsUtf8 = this.#charset === "utf8" || bufferEncoding(this.#charset) === "utf8";
    this.#maxFieldSize = numberOr(limits?.fieldSize, MIB);
    this.#maxFileSize = numberOr(limits?.fileSize, Infinity);
    this.#fields = new Quota(limits?.fields, () => this.emit("fieldsLimit"));
    this.#files = new Quota(limits?.files, () => this.emit("filesLimit"));
    this.#delimitersLeft = numberOr(limits?.parts, Infinity) + 1;
    const frames = {
      onRawPart: () => this.#beginHead(),
      takeField: (rawName: string, _isDecoded: boolean, value: string, size: number) =>
        this.#takeField(rawName, value, size),
      onContent: (bytes: Bytes) => this.#addContent(bytes),
      onPartEnd: () => this.#endPart(),
      onHeaders: ignore,
      onPlainHead: ignore,
    };
    this.#framer = new Framer(boundary, frames, FRAMER_LIMITS, true);
  }

  override _write(chunk: Buffer, _encoding: string, callback: WriteCallback): void {
    this.#framer.write(asBytes(chunk));
    this.#written = callback;
    this.#release();
  }

  override _final(callback: WriteCallback): void {
    this.#framer.end();
    if (this.#head !== undefined && !beginsHead(this.#head)) this.#refuseHead();
    if (!this.#framer.closed) callback(new Error("Unexpected end of form"));
    else if (this.#unfinishedFiles > 0) this.#finished = callback;
    else callback();
  }

  override _destroy(error: Error | null, callback: WriteCallback): void {
    this.#file?.destroy(error ?? new Error("Unexpected end of file"));
    this.#head = this.#field = this.#file = undefined;
    callback(error ?? (this.#framer.closed ? null : new Error("Unexpected end of form")));
  }

  /** Asks for the next chunk, unless a file's consumer is behind. */
  #release(): void {
    const written = this.#written;
    if (this.#blocking && !this.#blocking.hungry && !this.#blocking.destroyed) return;
    this.#blocking = this.#written = undefined;
    written?.();
  }

  #beginHead(): void {
    if (this.#delimitersLeft > 0 && !this.destroyed) this.#head = "";
  }

  #takeField(rawName: string, value: string, size: number): boolean {
    const isUsual = this.#readsUtf8 && size < this.#maxFieldSize && this.#delimitersLeft > 0 && !this.destroyed;
    const name = isUsual && !rawName.includes("\x7f") && decodeParameter(rawName, this.#parameterCharset);
    if (!name) return false;
    if (this.#fields.take()) this.emit("field", name, value, fieldInfo("7bit", "text/plain"));
    this.#endPart();
    return true;
  }

  #addContent(content: Bytes): void {
    const bytes = this.#head === undefined ? content : content.subarray(this.#addToHead(content));
    if (bytes.length === 0) return;
    const file = this.#file;
    const field = this.#field;
    // busboy counts a value that just meets its limit as truncated.
    if (file && !file.truncated && !file.destroyed) {
      const room = this.#maxFileSize - file.bytesRead;
      file.feed(bytes.length > room ? bytes.subarray(0, room) : bytes);
      if (bytes.length >= room) file.truncate();
      else if (!file.hungry) this.#blocking ??= file;
    } else if (field && !field.info.valueTruncated) {
      const room = this.#maxFieldSize - field.bytes.size;
      // A copy, as the writer may reuse its chunk once it is called back.
      field.bytes.push(bytes.slice(0, room));
      field.info.valueTruncated = bytes.length >= room;
    }
  }

  /** Returns how many of the bytes were the head's. */
  #addToHead(bytes: Bytes): number {
    for (let at = 0; at < bytes.length; at += HEAD_SLICE_SIZE) {
      const before = this.#head as string;
      const slice = decodeLatin1(bytes, at, Math.min(at + HEAD_SLICE_SIZE, bytes.length));
      const overlap = before.slice(-3);
      const blankLine = (overlap + slice).indexOf("\r\n\r\n");
      const used = blankLine < 0 ? slice.length : blankLine + 4 - overlap.length;
      this.#head = before + slice.slice(0, used);
      if (this.#head.length > MAX_HEAD_SIZE) this.#refuseHead();
      else if (blankLine < 0) continue;
      else this.#beginPart(this.#head.slice(0, -2));
      return at + used;
    }
    return bytes.length;
  }

  /** This error does not destroy the stream: the parts behind are still read. */
  #refuseHead(): void {
    this.#head = undefined;
    this.emit("error", new Error("Malformed part header"));
  }

  #beginPart(head: string): void {
    const headers = parseHead(head);
    this.#head = undefined;
    if (!headers) this.#refuseHead();
    const disposition = parseDisposition(headers?.disposition ?? "", this.#parameterCharset);
    if (!headers || disposition?.type !== "form-data") return;
    const { parameters } = disposition;
    const name = parameters.get("name") || undefined;
    const sentName = parameters.get("filename*") || parameters.get("filename") || undefined;
    const contentType = parseContentType(headers.contentType ?? "");
    const mimeType = contentType?.type ?? "text/plain";
    const encoding = headers.transferEncoding?.toLowerCase() ?? "7bit";

    if (sentName !== undefined || mimeType === "application/octet-stream") {
      if (!this.#files.take() || this.listenerCount("file") === 0 || this.destroyed) return;
      const filename = sentName === undefined || this.#config.preservePath ? sentName : lastSegment(sentName);
      this.#file = this.#openFile();
      this.emit("file", name, this.#file, { filename, encoding, mimeType });
    } else if (this.#fields.take() && this.listenerCount("field") > 0) {
      const charset = contentType?.parameters.get("charset") ?? this.#charset;
      this.#field = { name, charset, info: fieldInfo(encoding, mimeType), bytes: new Gatherer() };
    }
  }

  #openFile(): PartStream {
    const file: PartStream = new PartStream(highWaterMarkOf(this.#config.fileHwm), () => {
      // On the next tick, so that `finish` follows whatever the file's `end` has set off.
      if (file.destroyed && --this.#unfinishedFiles === 0 && this.#finished) process.nextTick(this.#finished);
      this.#release();
    });
    this.#unfinishedFiles++;
    return file;
  }

  #endPart(): void {
    if (this.#head) this.#refuseHead();
    const field = this.#field;
    this.#file?.push(null);
    this.#head = this.#field = this.#file = undefined;
    if (field) this.emit("field", field.name, decodeBytes(asBuffer(field.bytes.take()), field.charset), field.info);
    if (--this.#delimitersLeft === 0) this.emit("partsLimit");
  }
}

function fieldInfo(encoding: string, mimeType: string): FieldInfo {
  return { nameTruncated: false, valueTruncated: false, encoding, mimeType };
}
