// The head of a message: a start line, then header lines (RFC 9112 §2 to §5). No I/O.

import { type Bytes, CR, LF } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { HeaderBlockParser } from "../headers/block-parser.ts";
import { isBlank, isToken } from "../headers/fields.ts";

export type HttpVersion = "1.0" | "1.1";

/** Bytes above ASCII pass in a target, as clients do send raw UTF-8. */
const REQUEST_LINE = /^([!-~]+) ([!-~\x80-\xff]+) HTTP\/1\.(\d)$/;
const STATUS_LINE = /^HTTP\/1\.(\d) ([1-9]\d\d)(?: ([^\0\r]*))?$/;

export class MessageHead extends HeaderBlockParser {
  readonly isRequest: boolean;
  version: HttpVersion = "1.1";
  method = "";
  target = "";
  status = 0;
  statusText = "";

  constructor(isRequest: boolean, maxSize: number, lenient: boolean) {
    super("the head", maxSize, lenient, 0);
    this.isRequest = isRequest;
    this.expectsFields = false;
  }

  /** Something other than empty lines has come. */
  get begun(): boolean {
    return this.expectsFields || this.unfinished !== "";
  }

  override write(bytes: Bytes, start: number): number {
    // Another protocol, such as TLS, may never send the LF that would end its first "line".
    const first = bytes[start];
    if (this.size === 0 && first !== CR && first !== LF && !isToken(String.fromCharCode(first))) {
      throw this.#badStartLine(String.fromCharCode(first), 0);
    }
    return super.write(bytes, start);
  }

  protected override addLine(line: string, offset: number): void {
    if (!this.expectsFields) {
      if (line !== "") this.#takeStartLine(line, offset);
    } else if (this.isRequest && !this.lenient && line !== "" && isBlank(line.charCodeAt(0))) {
      // A proxy in front may have read a folded line as a header of its own.
      const message = `the header line ${quote(line)} starts with a blank; lenient: true accepts folded lines`;
      throw new BodyError("malformed", message, { offset });
    } else super.addLine(line, offset);
  }

  #takeStartLine(line: string, offset: number): void {
    const match = (this.isRequest ? REQUEST_LINE : STATUS_LINE).exec(line);
    if (!match || (this.isRequest && !isToken(match[1]))) throw this.#badStartLine(line, offset);
    if (this.isRequest) {
      this.method = match[1];
      this.target = match[2];
    } else {
      this.status = Number(match[2]);
      this.statusText = match[3] ?? "";
    }
    // A later minor version is read as the latest known one (RFC 9110 §2.5).
    this.version = match[this.isRequest ? 3 : 1] === "0" ? "1.0" : "1.1";
    this.expectsFields = true;
  }

  #badStartLine(text: string, offset: number): BodyError {
    const expected = this.isRequest ? "request" : "status";
    return new BodyError("malformed", `expected an HTTP/1 ${expected} line, not ${quote(text)}`, { offset });
  }
}
