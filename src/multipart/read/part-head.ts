// What a part's headers say about it.

import { BodyError } from "../../base/errors.ts";
import { addHeaderLine, type RawHeaders, trimBlanks } from "../../headers/fields.ts";
import { charsetOf } from "../../headers/parameters.ts";
import type { TextContext } from "../../text/options.ts";
import { parseDisposition } from "./disposition.ts";
import { safeFilename } from "./filename.ts";

export interface PartHead {
  name: string | null;
  /** Decoded, as sent, path included. An empty name is not null. Never use it as a path. */
  filename: string | null;
  /** The last segment of `filename`, fit to use on POSIX and Windows. Null if nothing is left of it. */
  readonly safeFilename: string | null;
  /** It has a filename, or is application/octet-stream. */
  isFile: boolean;
  /** Lower-case type/subtype; null without the header. */
  mediaType: string | null;
  /** Built on first use. */
  readonly headers: Headers;
  readonly rawHeaders: [string, string][];
}

/** What a part's headers say about its content. */
export interface PartType {
  readonly mediaType: string | null;
  /** From its own Content-Type. */
  readonly charset: string | undefined;
  /** As sent. */
  readonly transferEncoding: string | undefined;
}

export class PartHeaders implements PartHead, PartType {
  name: string | null = null;
  filename: string | null = null;
  isFile = false;
  mediaType: string | null = null;
  charset: string | undefined;
  transferEncoding: string | undefined;
  /** The user's text options, and the labels that the form had at this part. */
  readonly form: TextContext;
  /** For a head that fitted a template, its text, from which the list is made on first use. */
  #raw: RawHeaders | string;
  #headers: Headers | undefined;

  constructor(raw: RawHeaders | string, form: TextContext) {
    this.#raw = raw;
    this.form = form;
  }

  /** `offset` is where the headers begin. */
  static parse(raw: RawHeaders, form: TextContext, offset: number): PartHeaders {
    const head = new PartHeaders(raw, form);
    const disposition = soleHeader(raw, "content-disposition", offset);
    const contentType = soleHeader(raw, "content-type", offset);
    head.transferEncoding = soleHeader(raw, "content-transfer-encoding", offset);
    if (disposition !== undefined) [head.name, head.filename] = parseDisposition(disposition, form, offset);
    if (contentType) {
      head.mediaType = trimBlanks(contentType.split(";", 1)[0]).toLowerCase() || null;
      head.charset = charsetOf(contentType);
    }
    head.isFile = head.filename !== null || head.mediaType === "application/octet-stream";
    return head;
  }

  /** How the content becomes text. The form's labels cover its fields, but neither files nor parts with no name. */
  textContext(): TextContext {
    const { charset, fallbackCharset, invalid, formLabel, requestLabel } = this.form;
    const isField = !this.isFile && this.name !== null;
    return {
      charset,
      fallbackCharset,
      invalid,
      label: this.charset,
      formLabel: isField ? formLabel : undefined,
      requestLabel: isField ? requestLabel : undefined,
      isField,
      field: this.name,
    };
  }

  get safeFilename(): string | null {
    return this.filename === null ? null : safeFilename(this.filename);
  }

  get rawHeaders(): RawHeaders {
    if (typeof this.#raw !== "string") return this.#raw;
    const headers: RawHeaders = [];
    for (const line of this.#raw.split("\r\n")) if (line) addHeaderLine(headers, line, 0);
    this.#raw = headers;
    return headers;
  }

  get headers(): Headers {
    this.#headers ??= new Headers(this.rawHeaders);
    return this.#headers;
  }
}

/** A repeated header is accepted if its values are the same. */
function soleHeader(headers: RawHeaders, wanted: string, offset: number): string | undefined {
  let found: string | undefined;
  for (const [name, value] of headers) {
    if (name.length !== wanted.length || name.toLowerCase() !== wanted) continue;
    if ((found ?? value) !== value)
      throw new BodyError("malformed", `a part has more than one ${name} header`, { offset });
    found = value;
  }
  return found;
}
