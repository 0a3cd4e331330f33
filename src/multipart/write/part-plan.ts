// Turns what the user says about a part into its header block and its source (RFC 7578 §4).

import type { Bytes } from "../../base/bytes.ts";
import { BodyError, quote } from "../../base/errors.ts";
import { checkCount } from "../../base/limits.ts";
import { findHeader, type HeadersLike, type RawHeaders } from "../../headers/fields.ts";
import { checkLineText, formatHeaders, listHeaders, withoutHeader } from "../../headers/lists.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { channelOf, Input, type ReadOptions } from "../../reader/input.ts";
import { type ByteSource, bytesOf, isBlob } from "../../reader/sources/index.ts";
import { opened, wasRead } from "../../reader/sources/used.ts";
import { encodeUtf8 } from "../../text/encode.ts";

export interface PartInit {
  name?: string | null;
  /** A File's own name by default. */
  filename?: string | null;
  /** By default a Blob's own type, or application/octet-stream if there is a filename. */
  contentType?: string | null;
  /** `name`, `filename` and `contentType` replace the headers that they stand for. */
  headers?: HeadersLike;
  body?: ByteSource | null;
  /** The size of a stream, which lets `contentLength` be known. A different count is `length-mismatch`. */
  size?: number | null;
}

export interface PartPlan {
  name: string | undefined;
  /** The header lines and the blank line, one character a byte. */
  head: string;
  /** The source to read, or a body in memory. A short one is a string like `head`, and is sent together with that. */
  content: string | Bytes | Input;
  size: number | undefined;
  /** Whether somebody has read from the source before. Ask when the part's turn has come. */
  wasRead?(): boolean;
}

const LONGEST_INLINE_BODY = 1024;
const NOT_ASCII = /[\x80-\uffff]/;
const NEEDS_ENCODING = /[\0\r\n"\\\x80-\uffff]/;
const FORM_ESCAPES: Record<string, string> = { '"': "%22", "\r": "%0D", "\n": "%0A" };

/** `text` as UTF-8, one character a byte. */
export function toByteString(text: string): string {
  return NOT_ASCII.test(text) ? decodeLatin1(encodeUtf8(text)) : text;
}

export function textOption(name: string, value: unknown): string | undefined {
  if (value === undefined || value === null || typeof value === "string") return value ?? undefined;
  throw new TypeError(`${name} must be a string`);
}

function quoteName(name: string): string {
  if (!NEEDS_ENCODING.test(name)) return `"${name}"`;
  if (name.includes("\0")) throw new BodyError("malformed", `the name ${quote(name)} holds a NUL`);
  let text = toByteString(name).replace(/["\r\n]/g, (character) => FORM_ESCAPES[character]);
  // Browsers do not escape backslashes. We do only where a parser would unescape them: at the end, or all in pairs.
  if (text.endsWith("\\") || !text.replaceAll("\\\\", "").includes("\\")) text = text.replaceAll("\\", "\\\\");
  return `"${text}"`;
}

function formatHead(part: PartInit, name: string | undefined, needsName: boolean): string {
  const blob = isBlob(part.body) ? (part.body as Blob & { name?: string }) : undefined;
  let fields = listHeaders(part.headers);
  let filename = textOption("filename", part.filename);
  let head = "";
  if (name !== undefined || filename !== undefined || findHeader(fields, "content-disposition") === undefined) {
    if (needsName && name === undefined) throw new TypeError("a part of a form needs a name");
    filename ??= blob?.name;
    let disposition = name === undefined ? "attachment" : `form-data; name=${quoteName(name)}`;
    if (filename !== undefined) disposition += `; filename=${quoteName(filename)}`;
    if (name !== undefined || filename !== undefined) head = `Content-Disposition: ${disposition}\r\n`;
    fields = withoutHeader(fields, "content-disposition");
  }
  let type = textOption("contentType", part.contentType);
  if (type) fields = withoutHeader(fields, "content-type");
  else if (findHeader(fields, "content-type") === undefined) {
    type = blob?.type || (filename === undefined ? undefined : "application/octet-stream");
  }
  if (type) head += `Content-Type: ${checkLineText("contentType", type)}\r\n`;
  return `${head}${formatHeaders(fields)}\r\n`;
}

/** A part from `parseMultipart` is its own body, and goes out with the headers that it came with. */
function asInit(part: PartInit): PartInit {
  if (typeof part !== "object" || part === null || Array.isArray(part)) {
    throw new TypeError("each part must be an object such as { name, body }");
  }
  const { rawHeaders } = part as { rawHeaders?: RawHeaders };
  if (channelOf(part) && rawHeaders) return { headers: rawHeaders, body: part as ByteSource };
  if (isBlob(part) || Symbol.asyncIterator in part || ArrayBuffer.isView(part)) {
    throw new TypeError("a part's content belongs in its body, as in { body }");
  }
  return part;
}

export function planPart(given: PartInit, needsName: boolean, ownership: ReadOptions): PartPlan {
  const part = asInit(given);
  const name = textOption("name", part.name);
  const head = formatHead(part, name, needsName);
  // `contentLength` is there when the result of another `buildMultipart` is nested as it is.
  const declared = part.size ?? (part as { contentLength?: number | null }).contentLength ?? undefined;
  if (declared !== undefined && checkCount("size", declared) > Number.MAX_SAFE_INTEGER) {
    throw new RangeError("size must be at most 2^53 - 1");
  }
  const body = part.body ?? "";
  const isShortText = typeof body === "string" && body.length <= LONGEST_INLINE_BODY;
  const bytes = isShortText ? undefined : bytesOf(body);
  let inline = isShortText ? toByteString(body) : undefined;
  if (bytes && bytes.length <= LONGEST_INLINE_BODY) inline = decodeLatin1(bytes);
  const size = declared ?? (inline ?? bytes)?.length ?? (isBlob(body) ? body.size : undefined);
  const inMemory = inline ?? bytes;
  if (inMemory !== undefined && inMemory.length === size) return { name, head, content: inMemory, size };
  // Making the input marks a web stream or generator as read. Other sources show what has happened to them since.
  const wasReadAtFirst = wasRead(body);
  const content = new Input(bytes ?? body, ownership);
  return { name, head, content, size, wasRead: () => wasReadAtFirst || (!opened.has(body as object) && wasRead(body)) };
}
