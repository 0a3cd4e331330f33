// Header values of the form `value; name=token; name="quoted"` (RFC 9110 §5.6.6), as real senders write them.

import { isBlank, isToken, trimBlanks } from "./fields.ts";

export interface Parameterized {
  /** What stands before the first semicolon, in lower case. */
  value: string;
  /** Lower-case names with their values, in order, as far as they could be read. */
  parameters: [string, string][];
  /** The syntax error at which parsing stopped, if any. */
  fault?: string;
  /** The syntax error in a parameter that was skipped because `ParameterSyntax.dispensable` allows that. */
  excusedFault?: string;
}

const QUOTE = 34;
const SEMICOLON = 59;
const BACKSLASH = 92;

/** The ways in which a caller's grammar may differ from the usual one. */
export interface ParameterSyntax {
  /**
   * A `\"` before the header's end or the next parameter closes the value, since browsers do not escape backslashes.
   */
  mayEndInBackslash?: boolean;
  /** A parameter whose name starts with this is left out if its quotes are wrong, and the rest is still read. */
  dispensable?: string;
  /**
   * An unquoted value that matches this has run on into the next parameter, and is refused for its missing semicolon.
   */
  runOn?: RegExp;
  /** The whole header must match this pattern. Then any name is taken, and `\\` and `\"` are always unescaped. */
  strict?: RegExp;
}

export function parseParameters(header: string, syntax?: ParameterSyntax): Parameterized {
  let at = indexOrEnd(header, ";", 0);
  const result: Parameterized = { value: trimBlanks(header, 0, at).toLowerCase(), parameters: [] };
  const strict = syntax?.strict;
  if (strict?.test(header) === false) return { ...result, fault: "invalid syntax" };
  // Invariant: `at` is on a semicolon or at the end.
  while (at < header.length) {
    const start = at + 1;
    at = indexOrEnd(header, ";", start);
    const equals = start + header.slice(start, at).indexOf("=");
    if (equals < start) continue;
    const name = trimBlanks(header, start, equals).toLowerCase();
    if (!strict && !isToken(name)) return { ...result, fault: "a parameter with an invalid name" };
    const valueStart = skipBlanks(header, equals + 1);
    let value = trimBlanks(header, valueStart, at);
    let fault: string | undefined;
    if (header.charCodeAt(valueStart) === QUOTE) {
      const close = findClosingQuote(header, valueStart + 1, syntax?.mayEndInBackslash);
      const end = skipBlanks(header, close + 1);
      if (close < 0) fault = "a quote that is never closed";
      else if (end < header.length && header.charCodeAt(end) !== SEMICOLON) fault = "an unescaped quote";
      else {
        at = end;
        value = header.slice(valueStart + 1, close);
        value = strict ? value.replace(/\\([\\"])/g, "$1") : undoEscapes(value);
      }
    } else if (syntax?.runOn?.test(value)) return { ...result, fault: "a missing semicolon" };
    else if (value.includes('"')) fault = "an unescaped quote";
    if (!fault) result.parameters.push([name, value]);
    else if (syntax?.dispensable && name.startsWith(syntax.dispensable)) result.excusedFault = fault;
    else return { ...result, fault };
  }
  return result;
}

/** The `charset` parameter of a Content-Type. */
export function charsetOf(contentType: string | null | undefined): string | undefined {
  if (!contentType?.includes(";")) return undefined;
  return parseParameters(contentType).parameters.find(([name]) => name === "charset")?.[1] || undefined;
}

function indexOrEnd(text: string, search: string, from: number): number {
  const at = text.indexOf(search, from);
  return at < 0 ? text.length : at;
}

function skipBlanks(text: string, at: number): number {
  while (isBlank(text.charCodeAt(at))) at++;
  return at;
}

/** What may follow a value: the header's end, or another parameter. Text such as `; a=\"` is not one, as its quote is escaped. */
const AFTER_VALUE = /[ \t]*(?:;[ \t]*(?:[\w*.-]+[ \t]*=(?![ \t]*\\")|$)|$)/y;

function findClosingQuote(header: string, from: number, mayEndInBackslash?: boolean): number {
  for (let at = header.indexOf('"', from); at >= 0; at = header.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (header.charCodeAt(at - backslashes - 1) === BACKSLASH) backslashes++;
    AFTER_VALUE.lastIndex = at + 1;
    if (backslashes % 2 === 0 || (mayEndInBackslash && AFTER_VALUE.test(header))) return at;
  }
  return -1;
}

const ESCAPE = /\\([\\" \t])/g;

/**
 * Unescapes only if every backslash is followed by a backslash, a quote or a blank. Otherwise, as in a Windows path,
 * all backslashes are literal.
 */
function undoEscapes(value: string): string {
  return !value.includes("\\") || value.replace(ESCAPE, "").includes("\\") ? value : value.replace(ESCAPE, "$1");
}
