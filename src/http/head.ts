// The head of a message: a start line, then header lines (RFC 9112 §2 to §5). No I/O. Input may split anywhere.

import { type Bytes, CR, LF } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { findHeader, isBlank, isToken, type RawHeaders } from "../headers/fields.ts";
import { HttpBlockParser, type Leniency } from "../headers/http-block-parser.ts";

export type HttpVersion = "1.0" | "1.1";

/** A request has a status of 0 and no status text. A response has no method and no target. */
export interface Head {
  readonly isRequest: boolean;
  readonly version: HttpVersion;
  readonly method: string;
  readonly target: string;
  readonly status: number;
  readonly statusText: string;
  readonly fields: RawHeaders;
  /** In bytes, with the blank line and any empty lines before the start line. */
  readonly size: number;
  readonly isTargetAscii: boolean;
  // The values of the fields that reading a message depends on. Repeats are joined with ", ".
  readonly host: string | undefined;
  readonly connection: string | undefined;
  readonly contentType: string | undefined;
  readonly contentLength: string | undefined;
  readonly contentEncoding: string | undefined;
  readonly transferEncoding: string | undefined;
}

/** Bytes above ASCII pass in a target, as clients do send raw UTF-8. */
const REQUEST_LINE = /^([!-~]+) ([!-~\x80-\xff]+) (HTTP\/1\.\d)$/;
const ABOVE_ASCII = /[\x80-\xff]/;
const STATUS_LINE = /^(HTTP\/1\.\d) ([1-9]\d\d)(?: ([^\0\r]*))?$/;
/** Internet radio answers with ICY, and tools such as curl record HTTP/2 and HTTP/3 in this form. */
const LENIENT_STATUS_LINE = /^(HTTP\/1\.\d|HTTP\/[23](?:\.0)?|ICY) +([1-9]\d\d)(?: ([^\0\r]*))?$/;
/** The start of a request line, up to any point in its target or version. */
const UNFINISHED_REQUEST_LINE = /^[!-~]+ [^ ]*(?: [^ ]{0,9})?$/;

export class HeadParser extends HttpBlockParser {
  readonly #isRequest: boolean;
  /** The three parts of the start line. */
  #startLine: string[] = [];

  constructor(isRequest: boolean, maxSize: number, leniency: Leniency) {
    super("the head", maxSize, leniency, 0);
    this.#isRequest = isRequest;
    this.expectsFields = false;
  }

  /** Something other than empty lines has come. */
  get begun(): boolean {
    return this.expectsFields || this.unfinished !== "";
  }

  /** The head, once `done`. */
  result(): Head {
    const { fields, size } = this;
    const isRequest = this.#isRequest;
    const [first, second, third = ""] = this.#startLine;
    const protocol = isRequest ? third : first;
    return {
      isRequest,
      // A later version is read as the latest known one (RFC 9110 §2.5).
      version: protocol === "HTTP/1.0" || protocol === "ICY" ? "1.0" : "1.1",
      method: isRequest ? first : "",
      target: isRequest ? second : "",
      status: isRequest ? 0 : Number(second),
      statusText: isRequest ? "" : third,
      fields,
      size,
      isTargetAscii: !ABOVE_ASCII.test(second),
      host: findHeader(fields, "host"),
      connection: findHeader(fields, "connection"),
      contentType: findHeader(fields, "content-type"),
      contentLength: findHeader(fields, "content-length"),
      contentEncoding: findHeader(fields, "content-encoding"),
      transferEncoding: findHeader(fields, "transfer-encoding"),
    };
  }

  override write(bytes: Bytes, start: number): number {
    // Another protocol, such as TLS, may never send the LF that would end its first "line".
    const first = bytes[start];
    if (this.size === 0 && first !== CR && first !== LF && !isToken(String.fromCharCode(first))) {
      throw this.#badStartLine(String.fromCharCode(first), 0);
    }
    return super.write(bytes, start);
  }

  /** Ends the head without its blank line, and perhaps without the line end before that. */
  endEarly(): void {
    const line = this.unfinished;
    this.unfinished = "";
    this.addLine(line.replace(/\r$/, ""), this.size - line.length);
    this.done = this.expectsFields;
  }

  /** 414 if the limit is reached inside a request line that makes up most of the head so far, and otherwise 431. */
  protected override tooLargeStatus(): number {
    const isInLongStartLine = !this.expectsFields && 2 * this.unfinished.length > this.size;
    return this.#isRequest && isInLongStartLine && UNFINISHED_REQUEST_LINE.test(this.unfinished) ? 414 : 431;
  }

  protected override addLine(line: string, offset: number): void {
    if (!this.expectsFields) {
      if (line !== "") this.#takeStartLine(line, offset);
    } else if (this.#isRequest && !this.lenient && line !== "" && isBlank(line.charCodeAt(0))) {
      // A proxy in front may have read a folded line as a header of its own.
      const message = `the header line ${quote(line)} starts with a blank; lenient: true accepts folded lines`;
      throw new BodyError("malformed", message, { offset });
    } else super.addLine(line, offset);
  }

  #takeStartLine(line: string, offset: number): void {
    const statusLine = this.leniency === "browser" ? LENIENT_STATUS_LINE : STATUS_LINE;
    const match = (this.#isRequest ? REQUEST_LINE : statusLine).exec(line);
    if (!match || (this.#isRequest && !isToken(match[1]))) throw this.#badStartLine(line, offset);
    this.#startLine = match.slice(1);
    this.expectsFields = true;
  }

  #badStartLine(text: string, offset: number): BodyError {
    const expected = this.#isRequest ? "request" : "status";
    const hint = !this.#isRequest && LENIENT_STATUS_LINE.test(text) ? "; lenient: true accepts that" : "";
    return new BodyError("malformed", `expected an HTTP/1 ${expected} line, not ${quote(text)}${hint}`, { offset });
  }
}
