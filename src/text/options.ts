// What decides how bytes become text: the user's options, and what the sender said about the bytes.

export interface TextOptions {
  /** Overrides the sender's label. A byte-order mark overrides both. */
  charset?: string;
  /** The charset of a value, line or whole text that has no label and is not valid UTF-8. */
  fallbackCharset?: string;
  /** Whether invalid bytes become U+FFFD or a `malformed` error. By default they are replaced, with one warning. */
  invalid?: "replace" | "error";
}

/**
 * Immutable, so it may be shared. The first that is set applies: `bomCharset`, `charset`, `label`, `formLabel`,
 * `requestLabel`.
 */
export interface TextContext extends TextOptions {
  /** Named by a BOM that a line reader has consumed. This alone overrides the `charset` option. */
  bomCharset?: string;
  /** The charset in a part's or a response's own Content-Type. */
  label?: string;
  /** The value of an earlier `_charset_` field. */
  formLabel?: string;
  /** The charset in a request's Content-Type. Clients put Latin-1 or ASCII there by default, so valid UTF-8 beats those. */
  requestLabel?: string;
  /** In a form's field a BOM is data: it is kept, and selects no charset. */
  isField?: boolean;
  /** The form field's name, for errors. */
  field?: string | null;
  /** A compressing coding that has not been undone, so that the bytes are not text yet. */
  coding?: string;
}

/** Checks the user's options, and returns `base` overridden by those that are set. */
export function textContext(options: TextOptions | undefined, base: TextContext = {}): TextContext {
  if (!options) return base;
  const charset = options.charset ?? base.charset;
  const fallbackCharset = options.fallbackCharset ?? base.fallbackCharset;
  const invalid = options.invalid ?? base.invalid;
  if (typeof (charset ?? "") !== "string" || typeof (fallbackCharset ?? "") !== "string") {
    throw new TypeError("charset and fallbackCharset must be strings");
  }
  if (invalid !== undefined && invalid !== "replace" && invalid !== "error") {
    throw new TypeError(`invalid must be "replace" or "error", not ${String(invalid)}`);
  }
  const isSame = charset === base.charset && fallbackCharset === base.fallbackCharset && invalid === base.invalid;
  return isSame ? base : { ...base, charset, fallbackCharset, invalid };
}
