// The header lines of an HTTP head or of its trailers. In a lenient response they are read as browsers read them.

import { HeaderBlockParser } from "./block-parser.ts";
import { isBlank, isToken, trimBlanks } from "./fields.ts";

/** What is accepted beyond RFC 9112. Each level includes the one before it. */
export type Leniency =
  | "none"
  /** A bare LF ends a line, and a request's lines may be folded. */
  | "line-ends"
  /** A blank before a colon is dropped, and a line that is no header is skipped. Never for a request. */
  | "browser";

const NUL_OR_CR = /[\0\r]/;

export class HttpBlockParser extends HeaderBlockParser {
  protected readonly leniency: Leniency;
  /**
   * The number of fields when a line was last skipped. Until another is added, folded lines continue the skipped one,
   * and are skipped too.
   */
  #skippedAfter = 0;

  constructor(name: string, maxSize: number, leniency: Leniency, offset: number) {
    super(name, maxSize, leniency !== "none", offset);
    this.leniency = leniency;
  }

  protected override addLine(line: string, offset: number): void {
    // A NUL or a stray CR is always refused: other parsers would end the line there.
    const isRepairable = this.leniency === "browser" && line !== "" && !NUL_OR_CR.test(line);
    const repaired = isRepairable ? this.#repair(line) : line;
    if (repaired === undefined) this.#skippedAfter = this.fields.length;
    else super.addLine(repaired, offset);
  }

  /** The line without any blanks before its colon, or undefined if it is to be skipped. */
  #repair(line: string): string | undefined {
    if (isBlank(line.charCodeAt(0))) return this.fields.length > this.#skippedAfter ? line : undefined;
    const colon = line.indexOf(":");
    const name = trimBlanks(line, 0, Math.max(colon, 0));
    return isToken(name) ? name + line.slice(colon) : undefined;
  }
}
