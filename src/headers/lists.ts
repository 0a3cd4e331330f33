// Converts raw header lists to `Headers` for reading, and any `HeadersLike` to a raw list for writing.

import { BodyError, quote } from "../base/errors.ts";
import { type HeadersLike, isToken, type RawHeaders, trimBlanks } from "./fields.ts";

const UNWRITABLE = /[\0\r\n\u0100-\uffff]/;

/**
 * Each `Headers` made here keeps its raw list under this key, since `Headers` loses order, letter case and repeats. It
 * is a registered symbol so that another copy of the package finds the list too.
 */
const ORIGIN: unique symbol = /* @__PURE__ */ Symbol.for("bodywire.rawHeaders");

/** Adds `fields` to `headers`, and attaches the list so that `listHeaders` can restore its order and letter case. */
export function toHeaders(fields: RawHeaders, headers: Headers = new Headers()): Headers {
  for (const [name, value] of fields) headers.append(name, value);
  return Object.defineProperty(headers, ORIGIN, { value: fields });
}

/** `fields` without those called `name`, which is lower-case. */
export function withoutHeader(fields: RawHeaders, name: string): RawHeaders {
  return fields.filter((field) => field[0].length !== name.length || field[0].toLowerCase() !== name);
}

/** The lower-case items of a comma-separated value. Empty items do not count (RFC 9110 §5.6.1). */
export function listItems(value: string | undefined): string[] {
  const items = value ? value.toLowerCase().split(",") : [];
  return items.map((item) => trimBlanks(item)).filter(Boolean);
}

/** Returns `text`, or throws if it could end a header line or has a character that does not fit in one byte. */
export function checkLineText(what: string, text: string): string {
  if (!UNWRITABLE.test(text)) return text;
  throw new BodyError("malformed", `${what} holds a CR, an LF, a NUL or a character above U+00FF`);
}

/** A new list of fields that are safe to write. */
export function listHeaders(headers: HeadersLike | null | undefined): RawHeaders {
  if (headers === undefined || headers === null) return [];
  if (typeof headers !== "object") throw new TypeError("headers must be a Headers, a list of pairs or an object");
  const origin = (headers as { [ORIGIN]?: RawHeaders })[ORIGIN];
  if (origin) return withEdits(origin, headers as Headers);
  const fields: RawHeaders = [];
  for (const pair of Symbol.iterator in headers ? headers : Object.entries(headers)) {
    if (!Array.isArray(pair) || pair.length !== 2) throw new TypeError("each header must be a [name, value] pair");
    const [name, values] = pair as [unknown, unknown];
    if (typeof name !== "string" || !isToken(name)) {
      throw new BodyError("malformed", `the header name ${quote(String(name))} is not a token`);
    }
    for (const value of Array.isArray(values) ? values : [values]) {
      if (value === undefined) continue;
      if (typeof value !== "string" && typeof value !== "number") {
        throw new TypeError(`the value of the header ${name} must be a string`);
      }
      fields.push([name, trimBlanks(checkLineText(`the header ${name}`, String(value)))]);
    }
  }
  return fields;
}

export function formatHeaders(fields: RawHeaders): string {
  let text = "";
  for (const field of fields) text += `${field[0]}: ${field[1]}\r\n`;
  return text;
}

/**
 * Applies the user's edits of `headers` to its original list. Untouched fields stay as they came, changed ones keep
 * their place, and new ones go last.
 */
function withEdits(origin: RawHeaders, headers: Headers): RawHeaders {
  const before = new Headers(origin);
  const edits = new Map<string, string[]>();
  const untouched = new Set<string>();
  for (const [name] of before) if (headers.get(name) === before.get(name)) untouched.add(name);
  for (const [name, value] of headers) {
    if (!untouched.has(name)) edits.get(name)?.push(value) ?? edits.set(name, [value]);
  }
  const fields: RawHeaders = [];
  for (const [name, value] of origin) {
    const key = name.toLowerCase();
    for (const current of untouched.has(key) ? [value] : (edits.get(key) ?? [])) fields.push([name, current]);
    edits.delete(key);
  }
  for (const [name, values] of edits) for (const value of values) fields.push([name, value]);
  return fields;
}
