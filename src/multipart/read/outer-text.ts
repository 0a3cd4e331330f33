// The preamble or the epilogue. It is skipped, but it is an error if it is too long or holds what the sender meant as a
// part.

import type { Bytes } from "../../base/bytes.ts";
import { BodyError, quote } from "../../base/errors.ts";
import { limitError } from "../../base/limits.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import type { Limits } from "./limits.ts";

const SAMPLE_SIZE = 64;
/** Two dashes, or a line end and a dash, as base64; or else a long run with its mix of letters and digits. */
const BASE64 = /^(?:LS[0-3]|DQot|(?=.{32})(?=.*[A-Z])(?=.*[a-z])(?=.*\d))[A-Za-z\d+/=\r\n]*$/;
const ANY_DISPOSITION = /content-disposition:/i;
const FORM_DISPOSITION = /content-disposition:[ \t]{0,9}form-data/i;

export class OuterText {
  readonly #boundary: string;
  readonly #isEpilogue: boolean;
  readonly #maxSize: number;
  readonly #start: number;
  /** The header that shows that a part was meant. Undefined outside form-data, where this text may quote anything. */
  readonly #disposition: RegExp | undefined;
  #size = 0;
  /** The first bytes, to explain a body in which no delimiter comes. */
  #sample = "";
  /** The last bytes, in case the boundary or the header is split. */
  #tail = "";
  #hasBoundary = false;
  #lostPartOffset: number | undefined;

  /** `start` is 0 for the preamble, and otherwise where the epilogue begins. */
  constructor(boundary: string, subtype: string | undefined, limits: Limits, start: number) {
    this.#boundary = boundary;
    this.#isEpilogue = start > 0;
    this.#maxSize = start > 0 ? limits.maxEpilogueSize : limits.maxPreambleSize;
    this.#start = start;
    this.#disposition = subtype === "form-data" ? ANY_DISPOSITION : subtype ? undefined : FORM_DISPOSITION;
  }

  add(bytes: Bytes): void {
    const added = decodeLatin1(bytes, 0, Math.min(bytes.length, this.#maxSize - this.#size));
    this.#sample += added.slice(0, SAMPLE_SIZE - this.#sample.length);
    this.#size += added.length;
    if (this.#disposition) this.#lostPartOffset ??= this.#findLostPart(this.#tail + added, this.#disposition);
    if (this.#isEpilogue) this.checkForLostPart();
    if (added.length === bytes.length) return;
    const excess = `is larger than ${this.#maxSize} bytes`;
    const details = { offset: this.#start + this.#size };
    if (this.#isEpilogue)
      throw limitError("maxEpilogueSize", `the text after the closing delimiter ${excess}`, details);
    throw limitError("maxPreambleSize", `the preamble ${excess} (so far, ${this.explain()})`, details);
  }

  /**
   * Throws if the text holds a part's headers. For a preamble it is called only at the first delimiter: if none comes,
   * `explain` names the likelier cause.
   */
  checkForLostPart(): void {
    const offset = this.#lostPartOffset;
    if (offset === undefined) return;
    const where = this.#isEpilogue ? "after the closing delimiter" : "before the first delimiter that starts a line";
    throw new BodyError("malformed", `a part would be lost: its headers stand ${where}`, { offset });
  }

  explain(): string {
    if (BASE64.test(this.#sample)) return "the body looks like base64, as some gateways pass it on; decode it first";
    return `the boundary ${quote(this.#boundary)} never appears in the body, which starts with ${quote(this.#sample)}`;
  }

  /** `text` ends with the bytes that were just added. */
  #findLostPart(text: string, disposition: RegExp): number | undefined {
    const boundaryAt = this.#hasBoundary ? -1 : text.indexOf(this.#boundary);
    if (boundaryAt >= 0) this.#hasBoundary = true;
    const rest = boundaryAt < 0 ? text : text.slice(boundaryAt + this.#boundary.length);
    this.#tail = rest.slice(-this.#boundary.length - SAMPLE_SIZE);
    if (!this.#hasBoundary) return undefined;
    // A sender that writes the closing delimiter between its parts leaves a head at the very start.
    if (this.#sample.search(disposition) === 0) return this.#start;
    const at = rest.search(disposition);
    return at < 0 ? undefined : this.#start + this.#size - rest.length + at;
  }
}
