// The synchronous multipart parser: turns what the framer finds into parts, and holds them to the limits. No I/O.
// After a failure, a handler's included, every later call throws that same error.

import type { Bytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import type { RawHeaders } from "../../headers/fields.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { decodeFormName } from "./disposition.ts";
import { Framer, type FramerSink } from "./framer.ts";
import { type Limits, partTooLarge, tooLarge, tooMany } from "./limits.ts";
import { PartHeaders } from "./part-head.ts";

/** A field of this name gives the charset of the fields after it (RFC 7578 §4.6). */
export const CHARSET_FIELD = "_charset_";
const LONGEST_CHARSET = 64;
const UTF8 = /^utf-8$/i;

/** Offsets count from the start of the message. */
export interface PartSink {
  onPart(head: PartHeaders, offset: number): void;
  onData(bytes: Bytes, offset: number): void;
  onPartEnd(): void;
  /**
   * Only the form pipeline has this method. It is offered some fields whole, read as UTF-8, in place of the three calls
   * above; on false, the field comes through those. Such a sink also counts and measures the parts itself.
   */
  takeField?(name: string, value: string, size: number): boolean;
}

/** What a synchronous parser is fed through. */
export interface ChunkWriter {
  write(chunk: Bytes): void;
  end(): void;
}

export class MultipartCore implements FramerSink, ChunkWriter {
  readonly #framer: Framer;
  readonly #sink: PartSink;
  readonly #limits: Limits;
  #parts = 0;
  #files = 0;
  #head: PartHeaders | undefined;
  /** The bytes that the current part may still have. */
  #room = Infinity;
  /** The current part is a file input left empty, unless content comes. */
  #maybeUnselected = false;
  /** The value of the latest `_charset_` field, as far as it has come. */
  #formCharset = "";
  #inCharsetField = false;
  #state: "ready" | "writing" | "ended" | "failed" = "ready";
  #error: unknown;

  constructor(boundary: string, sink: PartSink, limits: Limits) {
    this.#framer = new Framer(boundary, this, limits, sink.takeField !== undefined);
    this.#sink = sink;
    this.#limits = limits;
  }

  write(chunk: Bytes): void {
    this.#run(chunk);
  }

  end(): void {
    if (this.#state !== "ended") this.#run(null);
  }

  onHeaders(headers: RawHeaders, offset: number): void {
    this.#begin(PartHeaders.parse(headers, offset), offset);
  }

  onPlainHead(rawName: string, offset: number): void {
    this.#begin(new PartHeaders(decodeFormName(rawName), rawName), offset);
  }

  takeField(rawName: string, isDecoded: boolean, value: string, size: number): boolean {
    if (rawName === CHARSET_FIELD || (this.#formCharset && !UTF8.test(this.#formCharset))) return false;
    return this.#sink.takeField?.(isDecoded ? rawName : decodeFormName(rawName), value, size) === true;
  }

  onContent(bytes: Bytes, offset: number): void {
    const head = this.#head as PartHeaders;
    if (this.#maybeUnselected) this.#countFile(head, offset);
    if (this.#inCharsetField) {
      this.#formCharset += decodeLatin1(bytes, 0, Math.min(bytes.length, LONGEST_CHARSET - this.#formCharset.length));
    }
    const room = this.#room;
    if (bytes.length > room) {
      if (room > 0) this.#sink.onData(bytes.subarray(0, room), offset);
      throw partTooLarge(this.#limits, head, offset + room);
    }
    this.#room = room - bytes.length;
    this.#sink.onData(bytes, offset);
  }

  onPartEnd(): void {
    this.#head = undefined;
    this.#sink.onPartEnd();
  }

  #begin(head: PartHeaders, offset: number): void {
    if (!this.#sink.takeField) {
      if (++this.#parts > this.#limits.maxParts) throw tooMany(this.#limits, "maxParts", offset, head.name);
      this.#maybeUnselected = head.filename === "";
      if (head.isFile && !this.#maybeUnselected) this.#countFile(head, offset);
      this.#room = head.isFile ? this.#limits.maxFileSize : this.#limits.maxFieldSize;
    }
    head.charset ??= this.#formCharset || undefined;
    this.#inCharsetField = !head.isFile && head.name === CHARSET_FIELD;
    if (this.#inCharsetField) this.#formCharset = "";
    this.#head = head;
    this.#sink.onPart(head, offset);
  }

  #countFile(head: PartHeaders, offset: number): void {
    this.#maybeUnselected = false;
    if (++this.#files > this.#limits.maxFiles) throw tooMany(this.#limits, "maxFiles", offset, head.name);
  }

  /** Parses a chunk, or the end of the input (null). */
  #run(chunk: Bytes | null): void {
    if (this.#state === "failed") throw this.#error;
    if (this.#state === "ended") throw new BodyError("closed", "the parser was written to after its end");
    if (this.#state === "writing") throw new TypeError("a parser cannot be called from its own handlers");
    this.#state = "writing";
    try {
      const { maxTotalSize } = this.#limits;
      const room = maxTotalSize - this.#framer.offset;
      if (!chunk) this.#framer.end(this.#head?.name);
      else if (chunk.length <= room) this.#framer.write(chunk);
      else {
        this.#framer.write(chunk.subarray(0, room));
        throw tooLarge(this.#limits, "maxTotalSize", "the body", maxTotalSize, this.#head?.name);
      }
      this.#state = chunk ? "ready" : "ended";
    } catch (error) {
      this.#state = "failed";
      this.#error = error;
      throw error;
    }
  }
}
