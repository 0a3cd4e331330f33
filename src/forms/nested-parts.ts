// Several files may be sent under one name inside a multipart/mixed part (RFC 7578 §4.3), as `curl -F f=@a,b` does.
// This passes the inner parts on as if each stood in the form itself, so that they count towards every limit.

import type { Bytes } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { createTransferDecoder, isIdentity, type TransferDecoder } from "../codings/transfer.ts";
import { findHeader } from "../headers/fields.ts";
import { parseBoundary } from "../multipart/read/boundary.ts";
import { type ChunkWriter, MultipartCore, type PartSink } from "../multipart/read/core.ts";
import type { Limits } from "../multipart/read/limits.ts";
import type { PartHeaders, PartType } from "../multipart/read/part-head.ts";

/** RFC 1867, which senders have copied, writes a comma before the boundary. It is then part of the media type. */
export function isMixed(mediaType: string | null): boolean {
  return mediaType !== null && /^multipart\/mixed *(?:,|$)/.test(mediaType);
}

/** The boundary of a part that holds nested ones. With a filename, it is a file of that type instead. */
function nestedBoundary(head: PartHeaders): string | null {
  if (head.isFile || !isMixed(head.mediaType)) return null;
  return parseBoundary(findHeader(head.rawHeaders, "content-type") ?? "");
}

/**
 * curl marks a nested file as an attachment, but escapes its name as in form-data, so undo that. A `filename*` has been
 * unescaped already.
 */
function filenameInForm(filename: string, disposition: string): string {
  return /filename\*/i.test(disposition) ? filename : filename.replace(/%(?:22|0D|0A)/g, decodeURIComponent);
}

class NestedParts implements PartSink, ChunkWriter {
  readonly #form: PartSink;
  readonly #name: string | null;
  readonly #parser: MultipartCore;
  readonly #decoder: TransferDecoder | undefined;
  /** Where the outer part's content starts in the message. */
  readonly #start: number;

  constructor(outer: PartHeaders, boundary: string, start: number, form: PartSink, limits: Limits) {
    const encoding = outer.transferEncoding as string;
    this.#form = form;
    this.#name = outer.name;
    this.#start = start;
    this.#decoder = isIdentity(encoding) ? undefined : createTransferDecoder(encoding, outer.name);
    this.#parser = new MultipartCore(boundary, this, limits, "form-data", outer.form);
  }

  write(bytes: Bytes): void {
    this.#namingErrors(() => this.#parser.write(this.#decoder?.write(bytes) ?? bytes));
    this.#decoder?.check();
  }

  end(): void {
    this.#namingErrors(() => {
      if (this.#decoder) this.#parser.write(this.#decoder.end());
      this.#parser.end();
    });
  }

  /** Always declines. The method exists because MultipartCore leaves the counting of parts to a sink that has it. */
  takeField(): boolean {
    return false;
  }

  onPart(head: PartHeaders, offset: number): void {
    head.name = this.#name;
    head.filename &&= filenameInForm(head.filename, findHeader(head.rawHeaders, "content-disposition") ?? "");
    // Only one level is opened, so that time stays linear. A deeper one is kept whole, as a file.
    head.isFile ||= head.mediaType?.startsWith("multipart/") === true;
    this.#form.onPart(head, offset);
  }

  onData(bytes: Bytes, offset: number): void {
    this.#form.onData(bytes, offset);
  }

  onPartEnd(): void {
    this.#form.onPartEnd();
  }

  #namingErrors(parse: () => void): void {
    try {
      parse();
    } catch (error) {
      if (error instanceof BodyError && this.#name !== null) error.field = this.#name;
      if (error instanceof BodyError && error.offset !== undefined && !this.#decoder) error.offset += this.#start;
      throw error;
    }
  }
}

/** Stands between the multipart parser and the form's, and opens each part that holds nested ones. */
export class NestedPartsFilter implements PartSink {
  readonly #form: Required<PartSink>;
  readonly #limits: Limits;
  /** A multipart/mixed part whose content has not begun. If it has none, it is passed on as an empty field. */
  #outer: { head: PartHeaders; offset: number; boundary: string } | undefined;
  #nested: NestedParts | undefined;

  constructor(form: Required<PartSink>, limits: Limits) {
    this.#form = form;
    this.#limits = limits;
  }

  takeField(name: string, value: string, size: number, type: PartType): boolean {
    return this.#form.takeField(name, value, size, type);
  }

  onPart(head: PartHeaders, offset: number): void {
    const boundary = nestedBoundary(head);
    if (boundary === null) this.#form.onPart(head, offset);
    else this.#outer = { head, offset, boundary };
  }

  onData(bytes: Bytes, offset: number): void {
    const outer = this.#outer;
    if (outer) this.#nested = new NestedParts(outer.head, outer.boundary, offset, this.#form, this.#limits);
    this.#outer = undefined;
    if (this.#nested) this.#nested.write(bytes);
    else this.#form.onData(bytes, offset);
  }

  onPartEnd(): void {
    if (this.#outer) this.#form.onPart(this.#outer.head, this.#outer.offset);
    if (this.#nested) this.#nested.end();
    else this.#form.onPartEnd();
    this.#outer = this.#nested = undefined;
  }
}
