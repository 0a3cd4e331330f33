import { type Bytes, CR } from "../../base/bytes.ts";
import { quote } from "../../base/errors.ts";
import { limitError } from "../../base/limits.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import type { Limits } from "./limits.ts";

const SAMPLE_SIZE = 64;
/** Two dashes, or a line end and a dash, as base64; or else a long run with its mix of letters and digits. */
const BASE64 = /^(?:LS[0-3]|DQot|(?=.{32})(?=.*[A-Z])(?=.*[a-z])(?=.*\d))[A-Za-z\d+/=\r\n]*$/;

/** What precedes the first delimiter. Its start is kept, to explain a body in which no delimiter comes. */
export class Preamble {
  readonly #boundary: string;
  readonly #maxSize: number;
  #size = 0;
  #sample = "";

  constructor(boundary: string, limits: Limits) {
    this.#boundary = boundary;
    this.#maxSize = limits.maxPreambleSize;
  }

  add(bytes: Bytes): void {
    const wanted = Math.min(SAMPLE_SIZE, this.#maxSize) - this.#size;
    if (wanted > 0) this.#sample += decodeLatin1(bytes, 0, Math.min(wanted, bytes.length));
    this.#size += bytes.length;
    // A last CR may be the delimiter's own.
    if (this.#size - (bytes[bytes.length - 1] === CR ? 1 : 0) <= this.#maxSize) return;
    const what = `the preamble is larger than ${this.#maxSize} bytes (so far, ${this.explain()})`;
    throw limitError("maxPreambleSize", what, { offset: this.#maxSize });
  }

  explain(): string {
    if (BASE64.test(this.#sample)) return "the body looks like base64, as some gateways pass it on; decode it first";
    return `the boundary ${quote(this.#boundary)} never appears in the body, which starts with ${quote(this.#sample)}`;
  }
}
