// The lines up to a blank one: an HTTP head, or the trailers of a chunked body (RFC 9112 §2.2, §5). No I/O.
// Input may split anywhere, and nothing past the blank line is taken.

import { type Bytes, CR } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { limitError } from "../base/limits.ts";
import { decodeLatin1 } from "../kernels/native.ts";
import { addHeaderLine, type RawHeaders, trimBlanks } from "./fields.ts";

/** Bytes become text this many at a time: a slice keeps its parent alive, and most heads are short. */
const TEXT_BLOCK_SIZE = 1024;

/** A header line that needs no second look. */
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
  /** False while a head still waits for its start line. */
  protected expectsFields = true;
  protected readonly lenient: boolean;
  readonly #name: string;
  readonly #maxSize: number;
  readonly #offset: number;

  /** `offset` is where the section begins in the stage's input. */
  constructor(name: string, maxSize: number, lenient: boolean, offset: number) {
    this.#name = name;
    this.#maxSize = maxSize;
    this.lenient = lenient;
    this.#offset = offset;
  }

  /** Takes what is the section's from `start` on, and returns where it stopped. */
  write(bytes: Bytes, start: number): number {
    let at = start;
    while (at < bytes.length && !this.done) {
      const count = Math.min(bytes.length - at, TEXT_BLOCK_SIZE, this.#maxSize - this.size);
      if (count === 0) {
        const details = { status: 431, offset: this.#offset + this.size };
        throw limitError("maxHeaderSize", `${this.#name} is larger than ${this.#maxSize} bytes`, details);
      }
      const used = this.#takeLines(decodeLatin1(bytes, at, at + count));
      this.size += used;
      at += used;
    }
    return at;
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
      let line: string;
      if (this.unfinished === "" && text.charCodeAt(lf - 1) === CR) line = text.slice(at, lf - 1);
      else {
        line = this.unfinished + text.slice(at, lf);
        this.unfinished = "";
        if (line.endsWith("\r")) line = line.slice(0, -1);
        else if (!this.lenient) throw bareLfError(base + lf);
      }
      this.addLine(line, offset);
      at = lf + 1;
    }
    return at;
  }
}
