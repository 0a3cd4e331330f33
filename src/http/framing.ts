// Where a message's body ends (RFC 9112 §6). Reading and writing share these rules.

import { BodyError, quote } from "../base/errors.ts";
import { findHeader, isToken, type RawHeaders, trimBlanks } from "../headers/fields.ts";
import { listItems, withoutHeader } from "../headers/lists.ts";
import type { MessageHead } from "./head.ts";

/** A length in bytes, or how the end is marked. */
export type BodyLength = number | "chunked" | "close";

export interface Framing {
  /** Undefined if the message has no body at all, which is not the same as an empty one. */
  length: BodyLength | undefined;
  /** The head's fields, without any Content-Length or Transfer-Encoding that does not describe the body. */
  fields: RawHeaders;
  keepAlive: boolean;
  /** The body is still in a transfer coding other than chunked. */
  stillCoded: boolean;
}

const DIGITS = /^\d+$/;

export function checkRequestMethod(method: unknown): string | undefined {
  if (method === undefined || (typeof method === "string" && isToken(method))) return method;
  throw new TypeError(`requestMethod must be a method such as "HEAD", not ${String(method)}`);
}

/** After this response, the connection carries something other than HTTP. */
function endsHttp(status: number, requestMethod: string | undefined): boolean {
  return status === 101 || (requestMethod === "CONNECT" && status >= 200 && status < 300);
}

/** The response has no body, and may have neither Content-Length nor Transfer-Encoding. */
export function forbidsFraming(status: number, requestMethod: string | undefined): boolean {
  return status < 200 || status === 204 || endsHttp(status, requestMethod);
}

export function isBodiless(status: number, requestMethod: string | undefined): boolean {
  return requestMethod === "HEAD" || status === 304 || forbidsFraming(status, requestMethod);
}

/** The value of a Content-Length. NaN if it is not a whole number, or is repeated with different values. */
export function parseLength(value: string): number {
  if (value.includes(",")) {
    const lengths = value.split(",").map((item) => parseLength(trimBlanks(item)));
    return lengths.every((length) => length === lengths[0]) ? lengths[0] : NaN;
  }
  const length = DIGITS.test(value) ? Number(value) : NaN;
  return length <= Number.MAX_SAFE_INTEGER ? length : NaN;
}

export function badLengthError(value: string, offset?: number): BodyError {
  return new BodyError("malformed", `the Content-Length ${quote(value)} is not one whole number`, { offset });
}

/** If `value` is a list of repeated lengths, replaces them in `fields` with a single Content-Length. */
export function withOneLength(fields: RawHeaders, value: string, length: number): RawHeaders {
  return value.includes(",") ? [...withoutHeader(fields, "content-length"), ["Content-Length", `${length}`]] : fields;
}

export function unknownCodingError(message: string, offset?: number): BodyError {
  return new BodyError("unsupported", message, { status: 501, offset });
}

function canFrame(codings: string[], mayClose: boolean): boolean {
  const last = codings.at(-1);
  return last === "chunked" ? codings.indexOf(last) === codings.length - 1 : mayClose && last !== undefined;
}

/** What a Transfer-Encoding means for the body's end. `mayClose` is false in a request. */
export function lengthFromCodings(codings: string[], mayClose: boolean, offset?: number): BodyLength {
  if (canFrame(codings, mayClose)) return codings.at(-1) === "chunked" ? "chunked" : "close";
  const message = `the Transfer-Encoding ${quote(codings.join(", "))} must have chunked once, and last`;
  throw new BodyError("malformed", message, { offset });
}

export function framingOf(head: MessageHead, requestMethod: string | undefined, lenient: boolean): Framing {
  const { isRequest, status, size: offset } = head;
  let fields = head.fields;
  const lengthValue = findHeader(fields, "content-length");
  const codingsValue = findHeader(fields, "transfer-encoding");
  const bodiless = !isRequest && isBodiless(status, requestMethod);
  let keepAlive = asksToKeepAlive(head) && !endsHttp(status, requestMethod);
  let length: BodyLength | undefined = isRequest ? undefined : "close";
  let stillCoded = false;

  if (codingsValue !== undefined) {
    if (lengthValue !== undefined || head.version === "1.0") {
      const clash = lengthValue === undefined ? "in HTTP/1.0" : "with a Content-Length";
      if (isRequest) throw new BodyError("malformed", `a Transfer-Encoding ${clash} is ambiguous`, { offset });
      keepAlive = false;
      fields = withoutHeader(fields, "content-length");
    }
    const codings = listItems(codingsValue);
    if (!bodiless) length = lengthFromCodings(codings, !isRequest, offset);
    // Older servers write "identity" for no coding at all.
    // An invalid list is harmless in a response without a body, but a proxy must not pass it on.
    if (codings.join() === "identity" || !canFrame(codings, true)) fields = withoutHeader(fields, "transfer-encoding");
    else stillCoded = codings.length > 1 || length === "close";
    if (isRequest && stillCoded)
      throw unknownCodingError(`the transfer coding ${quote(codings[0])} is unknown`, offset);
  } else if (lengthValue !== undefined) {
    const stated = parseLength(lengthValue);
    if (stated >= 0) {
      length = stated;
      fields = withOneLength(fields, lengthValue, stated);
    } else if (bodiless || (lenient && !isRequest)) fields = withoutHeader(fields, "content-length");
    else throw badLengthError(lengthValue, offset);
  }
  if (bodiless) length = undefined;
  return { length, fields, keepAlive: keepAlive && length !== "close", stillCoded };
}

function asksToKeepAlive(head: MessageHead): boolean {
  const value = findHeader(head.fields, "connection");
  if (value === undefined) return head.version === "1.1";
  if (value === "keep-alive") return true;
  const options = listItems(value);
  return !options.includes("close") && (head.version === "1.1" || options.includes("keep-alive"));
}
