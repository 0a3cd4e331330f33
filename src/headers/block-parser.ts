// Header lines up to a blank one: those of a multipart part, an HTTP head, or a chunked body's trailers (RFC 9112
// §2.2, §5). No I/O. Input may split anywhere, and nothing past the blank line is taken.
// Where a format's grammar differs, a subclass overrides one of the protected methods.

import type { Bytes } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { limitError } from "../base/limits.ts";
import { decodeLatin1 } from "../kernels/native.ts";
import { addHeaderLine, type RawHeaders, trimBlanks } from "./fields.ts";

/** Bytes become text in blocks of this size. It is small because a header's value keeps its whole block in memory. */
const TEXT_BLOCK_SIZE = 1024;

/** A header line that is certainly valid, so that `addLine` can be skipped. */
const USUAL_LINE = /[\w-]+: [!-~][ -~]*\r\n/y;

export function bareLfError(offset: number): BodyError {
  return new BodyError("malformed", "a line ends in a bare LF, not in CRLF; lenient: true accepts that", { offset });
}

export class HeaderBlockParser {
  readonly fields: RawHeaders = [];
  done = false;
  /** Bytes taken so far, line ends included. */
  size = 0;
  /** The line that has not ended yet. */
  protected unfinished = "";
  /** While false, every line goes through `addLine`, as an HTTP start line must. */
  protected expectsFields = true;
  protected readonly lenient: boolean;
  readonly #name: string;
  readonly #maxSize: number;
  readonly #offset: number;

  /** `offset` is where the block begins in the stage's input. */
  constructor(name: string, maxSize: number, lenient: boolean, offset: number) {
    this.#name = name;
    this.#maxSize = maxSize;
    this.lenient = lenient;
    this.#offset = offset;
  }

  /** Takes the bytes of `bytes[start, end)` that belong to the block, and returns where it stopped. */
  write(bytes: Bytes, start: number, end = bytes.length): number {
    let at = start;
    while (at < end && !this.done) {
      const count = Math.min(end - at, TEXT_BLOCK_SIZE, this.#maxSize - this.size);
      if (count === 0) {
        const details = { status: this.tooLargeStatus(), offset: this.#offset + this.size };
        throw limitError("maxHeaderSize", `${this.#name} is larger than ${this.#maxSize} bytes`, details);
      }
      const used = this.#takeLines(decodeLatin1(bytes, at, at + count));
      this.size += used;
      at += used;
    }
    return at;
  }

  protected tooLargeStatus(): number {
    return 431;
  }

  /** Throws if a line may not end as this one does. `offset` is that of its LF. */
  protected checkLineEnd(hasCr: boolean, offset: number): void {
    if (!hasCr && !this.lenient) throw bareLfError(offset);
  }

  /** `line` comes without its line end. */
  protected addLine(line: string, offset: number): void {
    if (line === "") this.done = true;
    else addHeaderLine(this.fields, line, offset);
  }

  #takeLines(text: string): number {
    const base = this.#offset + this.size;
    let at = 0;
    while (!this.done) {
      USUAL_LINE.lastIndex = at;
      if (this.expectsFields && this.unfinished === "" && USUAL_LINE.test(text)) {
        const colon = text.indexOf(":", at);
        const next = USUAL_LINE.lastIndex;
        this.fields.push([text.slice(at, colon), trimBlanks(text, colon + 2, next - 2)]);
        at = next;
        continue;
      }
      const lf = text.indexOf("\n", at);
      if (lf < 0) {
        this.unfinished += text.slice(at);
        return text.length;
      }
      const offset = base + at - this.unfinished.length;
      const line = this.unfinished + text.slice(at, lf);
      const hasCr = line.endsWith("\r");
      this.unfinished = "";
      this.checkLineEnd(hasCr, base + lf);
      this.addLine(hasCr ? line.slice(0, -1) : line, offset);
      at = lf + 1;
    }
    return at;
  }
}
