// The name and filename of a Content-Disposition (RFC 7578 §4.2, 2183, 2231, 8187).

import { BodyError, quote } from "../../base/errors.ts";
import { parseParameters } from "../../headers/parameters.ts";
import { decodeStrictly, encodeLatin1 } from "../../text/decode.ts";

/** What browsers write, when no backslash calls for the general parser. */
const USUAL_DISPOSITION = /^form-data; name="([^"\\]*)"(?:; filename="([^"\\]*)")?$/;
const FILE_PATHS = { mayEndInBackslash: true };
const NOT_ASCII = /[\x80-\xff]/;
const FORM_ESCAPE = /%(22|0D|0A)/g;
const PERCENT_ESCAPE = /%([\da-f]{2})/gi;
const STRAY_PERCENT = /%(?![\da-f]{2})/i;
const CHARSET_AND_LANGUAGE = /^([^']*)'[^']*'/;

export function parseDisposition(header: string, offset: number): { name: string | null; filename: string | null } {
  const usual = USUAL_DISPOSITION.exec(header);
  if (usual)
    return { name: decodeFormName(usual[1]), filename: usual[2] === undefined ? null : decodeFormName(usual[2]) };

  const refuse = (fault: string): BodyError =>
    new BodyError("malformed", `the Content-Disposition ${quote(header)} has ${fault}`, { offset });
  // Some senders leave out the type and start with the parameters.
  const typed = /^[^;]*=/.test(header) ? `;${header}` : header;
  const { value: type, parameters, fault } = parseParameters(typed, FILE_PATHS);
  if (fault) throw refuse(fault);
  const byName = new Map<string, string>();
  for (const [name, value] of parameters) {
    if (!/^(?:file)?name(?:\*|$)/.test(name)) continue;
    if (byName.has(name)) throw refuse(`more than one ${name}`);
    byName.set(name, value);
  }
  const decodePlain = type === "form-data" ? decodeFormName : decodeName;
  const read = (name: string): string | null => {
    const extended = readExtended(byName, name, decodePlain);
    if (extended) return extended;
    // If the extended value is broken and there is no plain one, keep it as sent: with no filename, a file would be read as text.
    const pieces = extendedKeys(byName, name).map((key) => byName.get(key));
    const sent = byName.get(name) ?? extended ?? (pieces.length > 0 ? pieces.join("") : undefined);
    return sent === undefined ? null : decodePlain(sent);
  };
  return { name: read("name"), filename: read("filename") };
}

/** UTF-8, or Latin-1 where that is invalid. */
function decodeName(raw: string): string {
  return NOT_ASCII.test(raw) ? (decodeStrictly(encodeLatin1(raw)) ?? raw) : raw;
}

/** Browsers escape these three characters and no other, not even the percent sign. */
export function decodeFormName(raw: string): string {
  return decodeName(raw.includes("%") ? raw.replace(FORM_ESCAPE, escapedByte) : raw);
}

export function undoPercentEscapes(text: string): string {
  return text.replace(PERCENT_ESCAPE, escapedByte);
}

function escapedByte(_escape: string, hex: string): string {
  return String.fromCharCode(Number.parseInt(hex, 16));
}

/** Reads `name*`, or the continuations `name*0`, `name*1*`... Undefined if they are absent or broken. */
function readExtended(byName: Map<string, string>, name: string, decodePlain: typeof decodeName): string | undefined {
  const keys = byName.has(`${name}*`) ? [`${name}*`] : continuationKeys(byName, name);
  if (keys.length === 0) return undefined;
  let charset = "";
  let raw = "";
  for (const key of keys) {
    let piece = byName.get(key) as string;
    if (key.endsWith("*")) {
      if (key === keys[0]) {
        const prefix = CHARSET_AND_LANGUAGE.exec(piece);
        if (!prefix) return undefined;
        charset = prefix[1];
        piece = piece.slice(prefix[0].length);
      }
      if (STRAY_PERCENT.test(piece)) return undefined;
      piece = undoPercentEscapes(piece);
    }
    raw += piece;
  }
  if (charset) return decodeStrictly(encodeLatin1(raw), charset);
  return keys.some((key) => key.endsWith("*")) ? decodeName(raw) : decodePlain(raw);
}

function extendedKeys(byName: Map<string, string>, name: string): string[] {
  return [...byName.keys()].filter((key) => key.startsWith(`${name}*`));
}

/** In order; none if there is a gap or a double. */
function continuationKeys(byName: Map<string, string>, name: string): string[] {
  const keys = extendedKeys(byName, name).map((_, i) =>
    byName.has(`${name}*${i}`) ? `${name}*${i}` : `${name}*${i}*`,
  );
  return keys.every((key) => byName.has(key)) ? keys : [];
}
