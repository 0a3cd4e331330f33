// Where busboy's grammar for headers differs from ours. It is stricter in most places, and which parts a program gets
// to see depends on it. Strings hold one character a byte.

import { KIB } from "../../base/limits.ts";
import { HeaderBlockParser } from "../../headers/block-parser.ts";
import type { RawHeaders } from "../../headers/fields.ts";
import { parseParameters } from "../../headers/parameters.ts";
import { undoPercentEscapes } from "../../multipart/read/disposition.ts";
import { PartHeaders } from "../../multipart/read/part-head.ts";
import { decodeBytes } from "./charsets.ts";

export interface HeaderValue {
  /** In lower case. */
  type: string;
  /** By lower-case name. If a name is repeated, its first value wins. */
  parameters: Map<string, string>;
}

const TOKEN = "[!#$%&'*+.^_`|~\\dA-Za-z-]";
const TEXT = "[\\t -~\\x80-\\xff]";
const PLAIN_VALUE = `(?:${TOKEN}+|"(?:[\\t !#-[\\]-~\\x80-\\xff]|\\\\${TEXT})*")`;
/** RFC 8187: a charset, a language, and the escaped text. */
const EXTENDED_VALUE = "[!#$%&+^_`{}~\\dA-Za-z-]*'[^';\"]*'(?!$)(?:[!#$&+.^_`|~\\dA-Za-z-]|%[\\dA-Fa-f]{2})*";
const withParameters = (type: string, value: string): { strict: RegExp } => ({
  strict: new RegExp(`^${type}(?:[ \\t]*;[ \\t]*${TOKEN}*${value})*[ \\t]*$`),
});
const CONTENT_TYPE = withParameters(`${TOKEN}+/${TOKEN}+`, `=${PLAIN_VALUE}`);
const DISPOSITION = withParameters(`${TOKEN}*`, `(?:(?<=\\*)=${EXTENDED_VALUE}|(?<!\\*)=${PLAIN_VALUE})`);
const HEADER_LINE = new RegExp(`^(${TOKEN}+):[ \\t]*(?![ \\t])(${TEXT}*)$`);
const FOLDED_LINE = new RegExp(`^[ \\t]${TEXT}*$`);
const BEGUN_NAME = new RegExp(`^${TOKEN}*$`);

export function parseContentType(header: string): HeaderValue | undefined {
  const { value, parameters, fault } = parseParameters(header, CONTENT_TYPE);
  return fault ? undefined : { type: value, parameters: new Map(parameters.reverse()) };
}

/** `charset` is for the parameters that name none. */
export function parseDisposition(header: string, charset: string): HeaderValue | undefined {
  const { value: type, parameters, fault } = parseParameters(header, DISPOSITION);
  if (fault) return undefined;
  for (const parameter of parameters) {
    const [ownCharset, , escaped] = parameter[0].endsWith("*") ? parameter[1].split("'") : [];
    const raw = escaped === undefined ? parameter[1] : undoPercentEscapes(escaped);
    const value = decodeParameter(raw, ownCharset ?? charset);
    if (value === undefined) return undefined;
    parameter[1] = value;
  }
  return { type, parameters: new Map(parameters.reverse()) };
}

function decodeParameter(raw: string, charset: string): string | undefined {
  return charset === "latin1" ? raw : decodeBytes(Buffer.from(raw, "latin1"), charset);
}

/** Undefined for a part that busboy skips. Of a repeated header, the first counts. */
export function readPartHeaders(fields: RawHeaders, parameterCharset: string): PartHeaders | undefined {
  const first = (name: string): string | undefined => fields.find((field) => field[0].toLowerCase() === name)?.[1];
  const disposition = parseDisposition(first("content-disposition") ?? "", parameterCharset);
  if (disposition?.type !== "form-data") return undefined;
  const { parameters } = disposition;
  const contentType = parseContentType(first("content-type") ?? "");
  const head = new PartHeaders(fields, {});
  head.name = parameters.get("name") || null;
  head.filename = parameters.get("filename*") || parameters.get("filename") || null;
  head.mediaType = contentType?.type ?? null;
  head.charset = contentType?.parameters.get("charset");
  head.transferEncoding = first("content-transfer-encoding");
  head.isFile = head.filename !== null || head.mediaType === "application/octet-stream";
  return head;
}

/** Needs at least one header, refuses control characters, and keeps the blanks at a line's end and in a fold. */
export class BusboyHeaderParser extends HeaderBlockParser {
  constructor() {
    super("a part's header block", 16 * KIB, false, 0);
    this.expectsFields = false;
  }

  /** Whether more bytes could make a valid line of the unfinished one. */
  get mayBeValid(): boolean {
    const line = this.unfinished.replace(/\r$/, "");
    const mayEndOrFold = this.fields.length > 0 && (line === "" || FOLDED_LINE.test(line));
    return mayEndOrFold || HEADER_LINE.test(line) || BEGUN_NAME.test(this.unfinished);
  }

  protected override addLine(line: string): void {
    const last = this.fields.at(-1);
    const header = HEADER_LINE.exec(line);
    if (header) this.fields.push([header[1], header[2]]);
    else if (last && line === "") this.done = true;
    else if (last && FOLDED_LINE.test(line)) last[1] += line;
    else throw new SyntaxError("not a header line");
  }
}
