import { BodyError, quote } from "../base/errors.ts";
import { decodeText } from "./decode.ts";
import type { TextContext } from "./options.ts";

/** JSON starts with an ASCII character and holds no NUL, so zero bytes show UTF-16 or UTF-32 (RFC 4627 §3). */
function wideCharset(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0) return bytes[1] === 0 ? "utf-32be" : "utf-16be";
  if (bytes[1] === 0) return bytes[2] === 0 && bytes[3] === 0 ? "utf-32le" : "utf-16le";
}

export function decodeJson(bytes: Uint8Array, context: TextContext, offset = 0): unknown {
  // JSON cannot start with U+FEFF, so a BOM is dropped even in a form's field.
  const text = decodeText(
    bytes,
    { ...context, isField: false, bomCharset: wideCharset(bytes) ?? context.bomCharset },
    offset,
  );
  try {
    return JSON.parse(text);
  } catch (cause) {
    const message = `the body is not valid JSON: ${quote((cause as Error).message)}`;
    throw new BodyError("malformed", message, { cause, field: context.field });
  }
}
