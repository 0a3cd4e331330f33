// The name and filename of a Content-Disposition (RFC 7578 §4.2, 2183, 2231, 8187, 2047).
// Raw values hold one character a byte. `form` gives the charset of those that are not UTF-8.

import { BodyError, quote } from "../../base/errors.ts";
import { type ParameterSyntax, parseParameters } from "../../headers/parameters.ts";
import { decodeStrictly } from "../../text/decode.ts";
import { encodeLatin1 } from "../../text/encode.ts";
import { decodeName } from "../../text/names.ts";
import type { TextContext } from "../../text/options.ts";

const SYNTAX: ParameterSyntax = {
  mayEndInBackslash: true,
  dispensable: "filename*",
  runOn: /(?:[\s,]|file)name[*\d]*\s*=/i,
};
const FORM_ESCAPE = /%(22|0D|0A)/g;
const PERCENT_ESCAPE = /%([\da-f]{2})/gi;
/** A charset, a language, and text in which every percent sign begins an escape. */
const EXTENDED_VALUE = /^([^']*)'[^']*'(?!.*%(?![\da-f]{2}))(.*)/i;
/** A charset with an optional language, B or Q, and the text. */
const ENCODED_WORD = /=\?([^?*]+)(?:\*[^?]*)?\?([bq])\?([^?]*)\?=[ \t]*/giy;

export function parseDisposition(header: string, form: TextContext, offset: number): (string | null)[] {
  const refuse = (fault: string): BodyError =>
    new BodyError("malformed", `the Content-Disposition ${quote(header)} has ${fault}`, { offset });
  // Some senders leave out the type and start with the parameters.
  const typed = /^[^;]*=/.test(header) ? `;${header}` : header;
  const { value: type, parameters, fault, excusedFault } = parseParameters(typed, SYNTAX);
  if (fault) throw refuse(fault);
  const byName = new Map<string, string>();
  for (const [name, value] of parameters) {
    if (!/^(?:file)?name(?:\*|$)/.test(name) || (excusedFault && name.startsWith("filename*"))) continue;
    if ((byName.get(name) ?? value) !== value) throw refuse(`more than one ${name}`);
    byName.set(name, value);
  }
  if (excusedFault && !byName.has("filename")) throw refuse(excusedFault);
  const decodePlain = type === "form-data" ? decodeFormName : decodePlainName;

  return ["name", "filename"].map((name) => {
    const keys = [...byName.keys()].filter((key) => key.startsWith(`${name}*`));
    const plain = byName.get(name);
    if (keys.length === 0) return plain === undefined ? null : decodePlain(plain, form);
    const pieces = byName.has(`${name}*`) ? [`${name}*`] : continuationsOf(byName, name, keys.length);
    const decoded = pieces && decodePieces(byName, pieces, form, decodePlain);
    // A broken extended value with no plain one beside it is kept as sent. Dropping a filename would turn the file into
    // a text field.
    return decoded || decodePlain(plain ?? decoded ?? keys.map((key) => byName.get(key)).join(""), form);
  });
}

/** The keys `name*0`, `name*1*`... in order. Undefined if there is a gap or a duplicate. */
function continuationsOf(byName: Map<string, string>, name: string, count: number): string[] | undefined {
  const keys = Array.from({ length: count }, (_, i) => `${name}*${i}${byName.has(`${name}*${i}`) ? "" : "*"}`);
  return keys.every((key) => byName.has(key)) ? keys : undefined;
}

/** Joins the pieces as bytes. Only those whose key ends in a star are escaped, and only the first names a charset. */
function decodePieces(
  byName: Map<string, string>,
  keys: string[],
  form: TextContext,
  decodePlain: typeof decodeName,
): string | undefined {
  const isEscaped = (key: string): boolean => key.endsWith("*");
  if (!keys.some(isEscaped)) return decodePlain(keys.map((key) => byName.get(key)).join(""), form);
  const pieces = keys.map((key) => (isEscaped(key) ? byName.get(key) : byName.get(key)?.replaceAll("%", "%25")));
  return decodeExtended((isEscaped(keys[0]) ? "" : "''") + pieces.join(""), form);
}

/** Decodes `charset'language'text`. Undefined if it is broken. */
export function decodeExtended(raw: string, form: TextContext): string | undefined {
  const [, charset, escaped] = EXTENDED_VALUE.exec(raw) ?? [];
  if (escaped === undefined) return undefined;
  const bytes = undoPercentEscapes(escaped);
  const isUtf8 = charset.toLowerCase() === "utf-8";
  // decodeName is the quicker of the two for ASCII.
  if (!charset || (isUtf8 && bytes === escaped && !/[^ -~]/.test(bytes))) return decodeName(bytes, form);
  return decodeStrictly(encodeLatin1(bytes), charset);
}

/** Undefined unless `raw` is made only of encoded words, all valid. A character may be split between two of them. */
function decodeWords(raw: string): string | undefined {
  if (!raw.startsWith("=?") || raw.replace(ENCODED_WORD, "")) return undefined;
  const words = [...raw.matchAll(ENCODED_WORD)];
  let text = "";
  let bytes = "";
  for (const [i, [, charset, encoding, encoded]] of words.entries()) {
    try {
      bytes += /b/i.test(encoding)
        ? atob(encoded)
        : encoded.replaceAll("_", " ").replace(/=([\da-f]{2})/gi, escapedByte);
    } catch {
      return undefined;
    }
    if (words[i + 1]?.[1].toLowerCase() === charset.toLowerCase()) continue;
    const decoded = decodeStrictly(encodeLatin1(bytes), charset);
    if (decoded === undefined) return undefined;
    text += decoded;
    bytes = "";
  }
  return text;
}

function decodePlainName(raw: string, form: TextContext): string {
  return decodeWords(raw) || decodeName(raw, form);
}

/** Browsers escape these three characters and no other, not even the percent sign. */
export function decodeFormName(raw: string, form: TextContext = {}): string {
  return /[%=\x80-\xff]/.test(raw) ? decodePlainName(raw.replace(FORM_ESCAPE, escapedByte), form) : raw;
}

export function undoPercentEscapes(text: string): string {
  return text.replace(PERCENT_ESCAPE, escapedByte);
}

function escapedByte(_escape: string, hex: string): string {
  return String.fromCharCode(Number.parseInt(hex, 16));
}
