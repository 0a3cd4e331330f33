import { BodyError } from "../../base/errors.ts";
import { HeaderBlockParser } from "../../headers/block-parser.ts";

/** The error for a line that ends in CRLF where the message uses LF, or the other way round. */
export function mixedLineEnds(what: string, lineEndSize: number, offset: number): BodyError {
  const [found, wanted] = lineEndSize === 2 ? ["a bare LF", "CRLF"] : ["CRLF", "a bare LF"];
  return new BodyError("malformed", `${what} ends in ${found}, but the first delimiter ended in ${wanted}`, { offset });
}

/** One part's header lines. They must end as the message's first delimiter did, in CRLF or in LF. */
export class PartHeaderParser extends HeaderBlockParser {
  readonly #lineEndSize: number;

  constructor(maxSize: number, lineEndSize: number, offset: number) {
    super("a part's header block", maxSize, false, offset);
    this.#lineEndSize = lineEndSize;
    this.expectsFields = lineEndSize === 2;
  }

  get atLineStart(): boolean {
    return this.unfinished === "";
  }

  protected override tooLargeStatus(): number {
    return 413;
  }

  protected override checkLineEnd(hasCr: boolean, offset: number): void {
    if (hasCr !== (this.#lineEndSize === 2)) throw mixedLineEnds("a header line", this.#lineEndSize, offset);
  }
}
