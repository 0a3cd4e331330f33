import { decodeStrictly } from "./decode.ts";
import { encodeLatin1 } from "./encode.ts";
import type { TextContext } from "./options.ts";

/**
 * Decodes a part's name or file name, given as one character a byte. It is UTF-8 where that is valid, else in the
 * form's charset or the fallback, else Latin-1. So a name never fails, and never loses a byte.
 */
export function decodeName(raw: string, form: TextContext): string {
  if (!/[\x80-\xff]/.test(raw)) return raw;
  const bytes = encodeLatin1(raw);
  for (const label of ["utf-8", form.charset || form.formLabel || form.requestLabel, form.fallbackCharset]) {
    const name = label && decodeStrictly(bytes, label);
    if (name) return name;
  }
  return raw;
}
