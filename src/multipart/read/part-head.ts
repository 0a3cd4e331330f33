// What a part's headers say about it.

import { BodyError } from "../../base/errors.ts";
import { type RawHeaders, trimBlanks } from "../../headers/fields.ts";
import { charsetOf } from "../../headers/parameters.ts";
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

export class PartHeaders implements PartHead {
  name: string | null;
  filename: string | null = null;
  isFile = false;
  mediaType: string | null = null;
  /** From the Content-Type, or else from an earlier `_charset_` field. */
  charset: string | undefined;
  /** As sent. */
  transferEncoding: string | undefined;
  /** For a plain field, its name as sent, from which the list is made on first use. */
  #raw: RawHeaders | string;
  #headers: Headers | undefined;

  constructor(name: string | null, raw: RawHeaders | string) {
    this.name = name;
    this.#raw = raw;
  }

  /** `offset` is where the headers begin. */
  static parse(raw: RawHeaders, offset: number): PartHeaders {
    const head = new PartHeaders(null, raw);
    const disposition = soleHeader(raw, "content-disposition", offset);
    const contentType = soleHeader(raw, "content-type", offset);
    head.transferEncoding = soleHeader(raw, "content-transfer-encoding", offset);
    if (disposition !== undefined) Object.assign(head, parseDisposition(disposition, offset));
    if (contentType) {
      const semicolon = contentType.indexOf(";");
      head.mediaType = trimBlanks(contentType, 0, semicolon < 0 ? undefined : semicolon).toLowerCase() || null;
      head.charset = charsetOf(contentType);
    }
    head.isFile = head.filename !== null || head.mediaType === "application/octet-stream";
    return head;
  }

  get safeFilename(): string | null {
    return this.filename === null ? null : safeFilename(this.filename);
  }

  get rawHeaders(): RawHeaders {
    if (typeof this.#raw === "string") this.#raw = [["Content-Disposition", `form-data; name="${this.#raw}"`]];
    return this.#raw;
  }

  get headers(): Headers {
    this.#headers ??= new Headers(this.rawHeaders);
    return this.#headers;
  }
}

/** A repeated header is accepted if its values are the same, but a second Content-Disposition never is. */
function soleHeader(headers: RawHeaders, wanted: string, offset: number): string | undefined {
  const [first, ...repeats] = headers.filter(([name]) => name.toLowerCase() === wanted);
  const other = repeats.find(([, value]) => value !== first[1] || wanted === "content-disposition");
  if (other) throw new BodyError("malformed", `a part has more than one ${other[0]} header`, { offset });
  return first?.[1];
}
