// Header lines, as multipart parts, HTTP heads and trailers share them (RFC 9110 §5).
// Strings hold one character a byte.

import { BodyError, quote } from "../base/errors.ts";

export type RawHeaders = [string, string][];

/** As the platform's `HeadersInit`, spelled out so that the types work without the DOM lib. */
export type HeadersLike =
  Headers | Iterable<readonly string[]> | Record<string, string | readonly string[] | undefined>;

const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
const NUL_CR_OR_LF = /[\0\r\n]/;

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

export function isBlank(code: number): boolean {
  return code === 32 || code === 9;
}

/** Removes outer spaces and tabs only: `trim` would also take 0xA0, which is a byte of many UTF-8 characters. */
export function trimBlanks(text: string, start = 0, end = text.length): string {
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Adds one line, given without its line end. A line that starts with a blank continues the header before it. */
export function addHeaderLine(headers: RawHeaders, line: string, offset: number): void {
  let fault: string | undefined;
  const colon = line.indexOf(":");
  if (NUL_CR_OR_LF.test(line)) fault = "holds a NUL or a stray CR";
  else if (isBlank(line.charCodeAt(0))) {
    const last = headers.at(-1);
    const more = trimBlanks(line);
    if (!last) fault = "starts with a blank";
    else if (more) last[1] = last[1] ? `${last[1]} ${more}` : more;
  } else if (colon < 0) fault = "has no colon";
  else {
    const name = line.slice(0, colon);
    if (isToken(name)) headers.push([name, trimBlanks(line, colon + 1)]);
    else fault = isBlank(line.charCodeAt(colon - 1)) ? "has a blank before its colon" : "has an invalid name";
  }
  if (fault) throw new BodyError("malformed", `the header line ${quote(line)} ${fault}`, { offset });
}

/** All values of the header, joined with commas as `Headers` does. `name` is lower-case. */
export function findHeader(headers: RawHeaders, name: string): string | undefined {
  let found: string | undefined;
  for (const header of headers) {
    if (header[0].length === name.length && header[0].toLowerCase() === name) {
      found = found === undefined ? header[1] : `${found}, ${header[1]}`;
    }
  }
  return found;
}
