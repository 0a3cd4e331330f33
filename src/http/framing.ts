// Where a message's body ends (RFC 9112 §6). Reading and writing share these rules.

import { BodyError, quote } from "../base/errors.ts";
import { isToken, type RawHeaders, trimBlanks } from "../headers/fields.ts";
import type { Leniency } from "../headers/http-block-parser.ts";
import { listItems, withoutHeader } from "../headers/lists.ts";
import type { Head, HttpVersion } from "./head.ts";

/** A length in bytes, or how the end is marked. */
export type BodyLength = number | "chunked" | "close";

export interface Framing {
  /** Undefined if the message has no body at all, which is not the same as an empty one. */
  length: BodyLength | undefined;
  /** The head's fields, without any Content-Length or Transfer-Encoding that does not describe the body. */
  fields: RawHeaders;
  keepAlive: boolean;
  /** The transfer codings of a response, if there is any besides chunked. Those stay on its body. */
  codings: string[] | undefined;
}

const ZERO = 48;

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
  let length = value === "" ? NaN : 0;
  for (let i = 0; i < value.length; i++) {
    const digit = value.charCodeAt(i) - ZERO;
    if (digit < 0 || digit > 9) return value.includes(",") ? parseRepeatedLength(value) : NaN;
    length = length * 10 + digit;
  }
  return length <= Number.MAX_SAFE_INTEGER ? length : NaN;
}

function parseRepeatedLength(value: string): number {
  const lengths = value.split(",").map((item) => parseLength(trimBlanks(item)));
  return lengths.every((length) => length === lengths[0]) ? lengths[0] : NaN;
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

/** `fields` with one Transfer-Encoding that lists `codings`. */
export function withCodings(fields: RawHeaders, codings: string[]): RawHeaders {
  return [...withoutHeader(fields, "transfer-encoding"), ["Transfer-Encoding", codings.join(", ")]];
}

export function framingOf(head: Head, requestMethod: string | undefined, leniency: Leniency): Framing {
  const { isRequest, status, contentLength, transferEncoding, size: offset } = head;
  const bodiless = !isRequest && isBodiless(status, requestMethod);
  const framing: Framing = {
    length: isRequest ? undefined : "close",
    fields: head.fields,
    keepAlive: asksToKeepAlive(head.version, head.connection) && !endsHttp(status, requestMethod),
    codings: undefined,
  };
  if (transferEncoding !== undefined) {
    if (contentLength !== undefined || head.version === "1.0") {
      const clash = contentLength === undefined ? "in HTTP/1.0" : "with a Content-Length";
      if (isRequest) throw new BodyError("malformed", `a Transfer-Encoding ${clash} is ambiguous`, { offset });
      framing.keepAlive = false;
      framing.fields = withoutHeader(framing.fields, "content-length");
    }
    if (transferEncoding === "chunked") framing.length = "chunked";
    else frameByCodings(framing, head, listItems(transferEncoding), bodiless, leniency);
  } else if (contentLength !== undefined) {
    const length = parseLength(contentLength);
    if (length >= 0) {
      framing.length = length;
      framing.fields = withOneLength(framing.fields, contentLength, length);
    } else if (bodiless || leniency === "browser") framing.fields = withoutHeader(framing.fields, "content-length");
    else throw badLengthError(contentLength, offset);
  }
  if (head.method === "CONNECT" && framing.length) {
    // The bytes after a CONNECT head belong to the tunnel (RFC 9110 §9.3.6). A proxy in front may have taken them for a
    // body, so they must never be read as the next request.
    framing.keepAlive = false;
    framing.fields = withoutFraming(framing.fields);
  }
  if (bodiless || head.method === "CONNECT") framing.length = undefined;
  if (framing.length === "close") framing.keepAlive = false;
  return framing;
}

export function withoutFraming(fields: RawHeaders): RawHeaders {
  return withoutHeader(withoutHeader(fields, "content-length"), "transfer-encoding");
}

function frameByCodings(framing: Framing, head: Head, listed: string[], bodiless: boolean, leniency: Leniency): void {
  // A proxy may add "chunked" to a header that has it already, without chunking the body again.
  const isRepeat = (coding: string, i: number): boolean => coding === "chunked" && listed[i + 1] === coding;
  const codings = leniency === "browser" ? listed.filter((coding, i) => !isRepeat(coding, i)) : listed;
  if (!bodiless) framing.length = lengthFromCodings(codings, !head.isRequest, head.size);
  // Older servers write "identity" for no coding at all.
  // An invalid list is harmless in a response without a body, but a proxy must not pass it on.
  if (codings.join() === "identity" || !canFrame(codings, true)) {
    framing.fields = withoutHeader(framing.fields, "transfer-encoding");
    return;
  }
  if (codings.length < listed.length) framing.fields = withCodings(framing.fields, codings);
  if (codings.join() === "chunked") return;
  if (head.isRequest) throw unknownCodingError(`the transfer coding ${quote(codings[0])} is unknown`, head.size);
  framing.codings = codings;
}

function asksToKeepAlive(version: HttpVersion, connection: string | undefined): boolean {
  if (connection === undefined) return version === "1.1";
  if (connection === "keep-alive" || connection === "Keep-Alive") return true;
  const options = listItems(connection);
  return !options.includes("close") && (version === "1.1" || options.includes("keep-alive"));
}
