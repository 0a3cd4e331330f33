// The one place that decides how bytes become text: which charset applies, and what becomes of invalid bytes.

import { BodyError, quote } from "../base/errors.ts";
import { findBom } from "./bom.ts";
import { decodeAs, decodePlainAscii, findCharset, findInvalid, isCharsetName, LONGEST_LABEL } from "./charsets.ts";
import type { TextContext } from "./options.ts";
import { decodeUtf8, findInvalidUtf8, REPLACEMENT } from "./utf8.ts";
import { warned, warnOnce } from "./warn.ts";

const NOT_UTF8 = "BODYWIRE_NOT_UTF8";
const LATIN1_OR_ASCII = /ascii|x3|819|(859|latin|^l)[-_]?1(?!\d)/i;

/** The label that is always obeyed. A request's label is left out, because valid UTF-8 can override it. */
function bindingLabel(context: TextContext): string | undefined {
  return context.bomCharset || context.charset || context.label || context.formLabel;
}

/** The label that applies unless the bytes start with a BOM. */
export function labelOf(context: TextContext): string | undefined {
  return (bindingLabel(context) || context.requestLabel)?.slice(0, LONGEST_LABEL);
}

/**
 * The canonical name of the charset that is tried first. If it is "utf-8", a fast path may skip `decodeText` for ASCII,
 * and for a result of `decodeUtf8` that holds no U+FFFD and no BOM to drop.
 */
export function firstCharset(context: TextContext): string {
  const label = labelOf(context);
  return !label || (!bindingLabel(context) && LATIN1_OR_ASCII.test(label)) ? "utf-8" : findCharset(label);
}

/** The context for a text that starts with the BOM of `charset`. */
export function withBom(context: TextContext, charset: string): TextContext {
  // In a field a BOM is data, except under the labels "UTF-16" and "UTF-32", where it gives the byte order.
  const counts = !context.isField || charset.slice(4, 6) === labelOf(context)?.match(/utf.?(16|32)\W*$/i)?.[1];
  return counts ? { ...context, bomCharset: charset } : context;
}

/** Decodes a whole text or a form's value. `offset` is where the bytes start in the input, for errors. */
export function decodeText(bytes: Uint8Array, context: TextContext, offset = 0): string {
  const bom = findBom(bytes);
  if (!bom) return decodeLine(bytes, context, offset);
  const skipped = context.isField ? 0 : bom[1].length;
  return decodeLine(bytes.subarray(skipped), withBom(context, bom[0]), offset + skipped);
}

/** As `decodeText`, for bytes from the middle of a text, where nothing is a BOM. */
export function decodeLine(bytes: Uint8Array, context: TextContext, offset: number): string {
  const { invalid, field } = context;
  const label = labelOf(context) || context.fallbackCharset;
  let text: string | undefined;
  if (firstCharset(context) === "utf-8") {
    text = decodeUtf8(bytes);
    const at = findInvalidUtf8(bytes, text);
    if (at < 0) return text;
    if (!label && !invalid) {
      warnOnce(
        NOT_UTF8,
        `${context.isField ? "a form's field" : "text"} is not UTF-8 at offset ${offset + at}, and now holds U+FFFD; ` +
          'set charset, fallbackCharset, or invalid to "replace" or "error"',
      );
    }
  }
  if (label) text = isCharsetName(label) ? decodeAs(bytes, label) : decodePlainAscii(bytes, label);
  const name = label || "utf-8";
  if (text === undefined) throw undecodableError(name, field, offset);
  const at = invalid === "error" ? findInvalid(bytes, name, text) : -1;
  if (at < 0) return text;
  throw invalidTextError(name, field, offset + at);
}

export function undecodableError(label: string, field: TextContext["field"], offset: number): BodyError {
  const message = `this platform cannot decode the text's charset, ${quote(label)}`;
  return new BodyError("unsupported", message, { field, offset });
}

export function invalidTextError(label: string, field: TextContext["field"], offset: number): BodyError {
  return new BodyError("malformed", `the text is not valid ${quote(label)}`, { field, offset });
}

/**
 * Decodes several whole lines in one call, which never fails or warns. Gives undefined if decoding line by line might
 * give another result: if some bytes are invalid, or in ISO-2022-JP, whose shift state would carry over from one line
 * to the next.
 */
export function decodeLines(bytes: Uint8Array, context: TextContext, expectsAscii: boolean): string | undefined {
  const charset = firstCharset(context);
  if (!charset || charset === "iso-2022-jp") return undefined;
  const text = charset === "utf-8" ? decodeUtf8(bytes, !expectsAscii) : decodeAs(bytes, charset);
  const label = labelOf(context) || context.fallbackCharset;
  const justReplaces = label ? findCharset(label) === "utf-8" : context.invalid || warned.has(NOT_UTF8);
  if (justReplaces && context.invalid !== "error" && charset === "utf-8") return text;
  return text?.includes(REPLACEMENT) ? undefined : text;
}

/** Undefined if the label is unknown or the bytes are invalid. */
export function decodeStrictly(bytes: Uint8Array, label = "utf-8"): string | undefined {
  const text = decodeAs(bytes, label);
  return text !== undefined && findInvalid(bytes, label, text) < 0 ? text : undefined;
}

/** Refuses bytes that are still compressed. It is called before they are read, so that they stay readable as bytes. */
export function checkIsText({ coding }: TextContext): void {
  if (coding) throw new BodyError("unsupported", `the body is not text until its ${quote(coding)} coding is undone`);
}
