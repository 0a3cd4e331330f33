// The synchronous multipart parser: turns what the framer finds into parts, and enforces the limits. No I/O. After a
// failure, a handler's included, every later call throws that same error.

import type { Bytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { findHeader, type RawHeaders } from "../../headers/fields.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { firstCharset } from "../../text/decode.ts";
import type { TextContext } from "../../text/options.ts";
import { decodeExtended, decodeFormName } from "./disposition.ts";
import { Framer, type FramerSink } from "./framer.ts";
import { type Limits, partTooLarge, tooLarge, tooMany } from "./limits.ts";
import { PartHeaders, type PartType } from "./part-head.ts";
import type { KnownHead } from "./scanner.ts";
import { Templates } from "./templates.ts";

/** A field of this name gives the charset of the fields after it (RFC 7578 §4.6). */
export const CHARSET_FIELD = "_charset_";
const LONGEST_CHARSET = 64;

const templates = /* @__PURE__ */ new Templates();

/** Offsets count from the start of the message. */
export interface PartSink {
  onPart(head: PartHeaders, offset: number): void;
  onData(bytes: Bytes, offset: number): void;
  onPartEnd(): void;
  /**
   * The form pipeline's fast path for fields. Some parts without a filename are offered whole, in place of the three
   * calls above. If this returns false, the part comes through those calls instead. `value` is in the right charset,
   * but any transfer encoding is still on it. Parts with the same head share one `type`. Such a sink also counts and
   * measures the parts itself.
   */
  takeField?(name: string, value: string, size: number, type: PartType): boolean;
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
  readonly #subtype: string | undefined;
  #form: TextContext;
  #parts = 0;
  #files = 0;
  #head: PartHeaders | undefined;
  /** The bytes that the current part may still have. */
  #room = Infinity;
  /** The current part is a file input left empty, unless content comes. */
  #maybeUnselected = false;
  /** Within a `_charset_` field, its value so far. */
  #newFormLabel: string | undefined;
  /** The type of the last field offered, and the charset that applies to it. */
  #fieldType: PartType | undefined;
  #fieldCharset = "";
  #state: "ready" | "writing" | "ended" | "failed" = "ready";
  #error: unknown;

  /** Without a `subtype`, each part's own headers show whether it belongs to a form. */
  constructor(boundary: string, sink: PartSink, limits: Limits, subtype?: string, text: TextContext = {}) {
    this.#framer = new Framer(this, {
      boundary,
      subtype,
      limits,
      templates,
      offersFields: sink.takeField !== undefined,
    });
    this.#subtype = subtype;
    this.#form = text;
    this.#sink = sink;
    this.#limits = limits;
  }

  write(chunk: Bytes): void {
    this.#run(chunk);
  }

  end(): void {
    if (this.#state !== "ended") this.#run(null);
  }

  onHeaders(headers: RawHeaders, text: string | undefined, offset: number): void {
    const head = PartHeaders.parse(headers, this.#form, offset);
    if (text) this.#framer.learn(text, head);
    this.#begin(head, offset);
  }

  onKnownHead({ template, text, name, filename, extendedFilename }: KnownHead, offset: number): void {
    const form = this.#form;
    const head = new PartHeaders(text, form);
    head.name = decodeFormName(name, form);
    if (template.filename !== null) {
      // As in `parseDisposition`: a valid filename* wins, then filename, then the broken filename* as sent.
      const extended = extendedFilename && decodeExtended(extendedFilename, form);
      head.filename = extended || decodeFormName(filename || (extended ?? extendedFilename), form);
    }
    head.isFile = template.isFile;
    head.mediaType = template.mediaType;
    head.charset = template.charset;
    head.transferEncoding = template.transferEncoding;
    this.#begin(head, offset);
  }

  takeField(name: string, value: string, size: number, type: PartType): boolean {
    if (type !== this.#fieldType) {
      this.#fieldType = type;
      this.#fieldCharset = firstCharset(
        type.charset ? { charset: this.#form.charset, label: type.charset } : this.#form,
      );
    }
    // The labels of Latin-1 and ASCII stand for windows-1252, which agrees with UTF-8 on ASCII.
    const isRight = this.#fieldCharset === "utf-8" || (this.#fieldCharset === "windows-1252" && value.length === size);
    return isRight && name !== CHARSET_FIELD && this.#sink.takeField?.(name, value, size, type) === true;
  }

  onContent(bytes: Bytes, offset: number): void {
    const head = this.#head as PartHeaders;
    if (this.#maybeUnselected) this.#countFile(head, offset);
    if (this.#newFormLabel !== undefined) {
      this.#newFormLabel += decodeLatin1(bytes, 0, Math.min(bytes.length, LONGEST_CHARSET - this.#newFormLabel.length));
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
    if (this.#newFormLabel !== undefined) {
      this.#form = { ...this.#form, formLabel: this.#newFormLabel };
      this.#fieldType = undefined;
    }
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
    if (this.#subtype ? this.#subtype !== "form-data" : head.name === null) {
      const length = findHeader(head.rawHeaders, "content-length") ?? "";
      if (/^\d+$/.test(length)) this.#framer.expectSize(Number(length));
    }
    this.#newFormLabel = !head.isFile && head.name === CHARSET_FIELD ? "" : undefined;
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
