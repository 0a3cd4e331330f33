// base64 as a transfer encoding (RFC 2045 §6.8). The kernel's contract says what is accepted.

import { partBase64Kernel } from "#platform/kernels/for-parts";
import { type Bytes, NO_BYTES } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { Gatherer } from "../base/gatherer.ts";
import { type Base64State, LARGEST_INPUT } from "../kernels/base64/contract.ts";

export class Base64Decoder {
  readonly #decode = partBase64Kernel();
  readonly #state: Base64State = { used: 0, bits: 0, count: 0 };
  readonly #field: string | null;
  #offset = 0;
  #error: BodyError | undefined;

  constructor(field: string | null) {
    this.#field = field;
  }

  write(bytes: Bytes): Bytes {
    const output = new Gatherer();
    for (let at = 0; at < bytes.length && !this.#error; at += LARGEST_INPUT) {
      const piece = bytes.subarray(at, at + LARGEST_INPUT);
      output.push(new Uint8Array(this.#decode(piece, this.#state)));
      const { used } = this.#state;
      this.#offset += used;
      if (used < piece.length)
        this.#fail("malformed", `${quote(String.fromCharCode(piece[used]))} cannot stand here in base64`);
    }
    if (output.size === 0) this.check();
    return output.take();
  }

  end(): Bytes {
    // Padding is optional, but a lone character is less than a byte.
    if (this.#state.count === 6) this.#fail("truncated", "the base64 ends in the middle of a byte");
    this.check();
    return NO_BYTES;
  }

  check(): void {
    if (this.#error) throw this.#error;
  }

  #fail(code: BodyError["code"], message: string): void {
    this.#error ??= new BodyError(code, message, { offset: this.#offset, field: this.#field });
  }
}
