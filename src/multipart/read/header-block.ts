import type { Bytes } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { addHeaderLine, type RawHeaders } from "../../headers/fields.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { type Limits, tooLarge } from "./limits.ts";

/** `what` ends at `offset` in the other of the two line ends. */
export function mixedLineEnds(what: string, lineEndSize: number, offset: number): BodyError {
  const [found, wanted] = lineEndSize === 2 ? ["a bare LF", "CRLF"] : ["CRLF", "a bare LF"];
  return new BodyError("malformed", `${what} ends in ${found}, but the first delimiter ended in ${wanted}`, { offset });
}

/** Collects one part's header lines. */
export class HeaderBlock {
  readonly headers: RawHeaders = [];
  readonly #limits: Limits;
  readonly #lineEndSize: number;
  readonly #pastLimit: number;
  #line = "";
  /** Where `#line` begins in the message. */
  #lineStart: number;

  constructor(limits: Limits, lineEndSize: number, offset: number) {
    this.#limits = limits;
    this.#lineEndSize = lineEndSize;
    this.#pastLimit = offset + limits.maxHeaderSize;
    this.#lineStart = offset;
  }

  get atLineStart(): boolean {
    return this.#line === "";
  }

  /** Adds bytes to the current line. Only the last of them may be an LF. */
  add(bytes: Bytes, start: number, end: number): void {
    if (this.#lineStart + this.#line.length + end - start > this.#pastLimit) {
      throw tooLarge(this.#limits, "maxHeaderSize", "a part's header block", this.#pastLimit);
    }
    this.#line += decodeLatin1(bytes, start, end);
  }

  /** The line's LF has been added. True if it was the blank line. */
  endLine(): boolean {
    const line = this.#line;
    const start = this.#lineStart;
    const lineEndSize = this.#lineEndSize;
    this.#line = "";
    this.#lineStart += line.length;
    if (line.endsWith("\r\n") !== (lineEndSize === 2))
      throw mixedLineEnds("a header line", lineEndSize, this.#lineStart - 1);
    if (line.length === lineEndSize) return true;
    addHeaderLine(this.headers, line.slice(0, -lineEndSize), start);
    return false;
  }
}
