// Makes parts of the framer's findings, and holds them to the limits. No I/O.
// After a failure, a handler's included, every later call throws that same error.

import type { Bytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import type { RawHeaders } from "../../headers/fields.ts";
import { decodeFormName } from "./disposition.ts";
import { Framer, type Frames } from "./framer.ts";
import { type Limits, tooLarge, tooMany } from "./limits.ts";
import { PartHeaders } from "./part-head.ts";

export interface PartSink {
  onPart(head: PartHeaders): void;
  onData(bytes: Bytes): void;
  onPartEnd(): void;
  /**
   * If present, it is offered some fields whole, read as UTF-8, in place of the three calls above.
   * On false, the field comes through those.
   */
  takeField?(name: string, value: string): boolean;
}

export class MultipartCore implements Frames {
  readonly #framer: Framer;
  readonly #sink: PartSink;
  readonly #limits: Limits;
  #parts = 0;
  #files = 0;
  #head: PartHeaders | undefined;
  /** The bytes that the current part may still have. */
  #room = 0;
  /** The current part is a file input left empty, unless content comes. */
  #maybeUnselected = false;
  #state: "ready" | "writing" | "ended" | "failed" = "ready";
  #error: unknown;

  constructor(boundary: string, sink: PartSink, limits: Limits) {
    this.#framer = new Framer(boundary, this, limits, sink.takeField !== undefined);
    this.#sink = sink;
    this.#limits = limits;
  }

  write(chunk: Bytes): void {
    this.#enter();
    try {
      const { maxTotalSize } = this.#limits;
      const room = maxTotalSize - this.#framer.offset;
      this.#framer.write(chunk.length > room ? chunk.subarray(0, room) : chunk);
      if (chunk.length > room) throw tooLarge(this.#limits, "maxTotalSize", "the body", maxTotalSize, this.#head?.name);
      this.#state = "ready";
    } catch (error) {
      this.#fail(error);
    }
  }

  end(): void {
    if (this.#state === "ended") return;
    this.#enter();
    try {
      this.#framer.end(this.#head?.name);
      this.#state = "ended";
    } catch (error) {
      this.#fail(error);
    }
  }

  onHeaders(headers: RawHeaders, offset: number): void {
    this.#begin(PartHeaders.parse(headers, offset), offset);
  }

  onPlainHead(rawName: string, offset: number): void {
    this.#begin(new PartHeaders(decodeFormName(rawName), rawName), offset);
  }

  takeField(rawName: string, isDecoded: boolean, value: string, size: number): boolean {
    // The long way raises the errors.
    if (size > this.#limits.maxFieldSize || this.#parts >= this.#limits.maxParts) return false;
    if (!this.#sink.takeField?.(isDecoded ? rawName : decodeFormName(rawName), value)) return false;
    this.#parts++;
    return true;
  }

  onContent(bytes: Bytes, offset: number): void {
    const head = this.#head as PartHeaders;
    if (this.#maybeUnselected) this.#countFile(head, offset);
    const room = this.#room;
    if (bytes.length > room) {
      if (room > 0) this.#sink.onData(bytes.subarray(0, room));
      const limit = head.isFile ? "maxFileSize" : "maxFieldSize";
      throw tooLarge(this.#limits, limit, head.isFile ? "the file" : "the field", offset + room, head.name);
    }
    this.#room = room - bytes.length;
    this.#sink.onData(bytes);
  }

  onPartEnd(): void {
    this.#head = undefined;
    this.#sink.onPartEnd();
  }

  #begin(head: PartHeaders, offset: number): void {
    if (++this.#parts > this.#limits.maxParts) throw tooMany(this.#limits, "maxParts", offset, head.name);
    this.#maybeUnselected = head.filename === "";
    if (head.isFile && !this.#maybeUnselected) this.#countFile(head, offset);
    this.#head = head;
    this.#room = head.isFile ? this.#limits.maxFileSize : this.#limits.maxFieldSize;
    this.#sink.onPart(head);
  }

  #countFile(head: PartHeaders, offset: number): void {
    this.#maybeUnselected = false;
    if (++this.#files > this.#limits.maxFiles) throw tooMany(this.#limits, "maxFiles", offset, head.name);
  }

  #enter(): void {
    if (this.#state === "failed") throw this.#error;
    if (this.#state === "ended") throw new BodyError("closed", "the parser was written to after its end");
    if (this.#state === "writing") throw new TypeError("a parser cannot be called from its own handlers");
    this.#state = "writing";
  }

  #fail(error: unknown): never {
    this.#state = "failed";
    this.#error = error;
    throw error;
  }
}
