// Undoes a Content-Transfer-Encoding (RFC 2045 §6), by a synchronous core or as a stage.

import { type Bytes, range } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { LARGEST_INPUT } from "../kernels/base64/contract.ts";
import type { Feed } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";
import { type Stage, stageFeed } from "../reader/stage.ts";
import { Base64Decoder } from "./base64.ts";
import { QuotedPrintableDecoder } from "./quoted-printable.ts";

/** No I/O. Input may split anywhere. After a failure, every later call throws that same error. */
export interface TransferDecoder {
  /** Decodes all of `bytes`. If a fault follows good data, returns that data, and the next call throws. */
  write(bytes: Bytes): Bytes;
  /** Says that the input is over, and returns the bytes that were held back. */
  end(): Bytes;
  /** Throws a fault that `write` has put off. */
  check(): void;
}

export function isIdentity(encoding: string | undefined): boolean {
  return !encoding || /^(?:7bit|8bit|binary)$/i.test(encoding);
}

/** `field` is the name of the form field, for errors. Throws `unsupported` for an unknown encoding. */
export function createTransferDecoder(encoding: string, field: string | null): TransferDecoder {
  const name = encoding.toLowerCase();
  if (name === "base64") return new Base64Decoder(field);
  if (name === "quoted-printable") return new QuotedPrintableDecoder();
  throw new BodyError("unsupported", `the Content-Transfer-Encoding ${quote(name)} is unknown`, { offset: 0, field });
}

/** Decodes `input` as it is read. An unknown encoding fails the first read. */
export function transferFeed(input: Input, encoding: string, field: string | null): Feed {
  return stageFeed(function* (waiter): Stage {
    const decoder = createTransferDecoder(encoding, field);
    for (let bytes = input.peek(waiter); bytes !== null; bytes = input.peek(waiter)) {
      const piece = bytes && range(bytes, 0, Math.min(bytes.length, LARGEST_INPUT));
      if (piece) input.consume(piece.length);
      yield piece && decoder.write(piece);
      decoder.check();
    }
    yield decoder.end();
  }, input);
}
