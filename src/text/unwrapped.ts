import { isCharsetName } from "./charsets.ts";
import type { TextContext } from "./options.ts";

/**
 * The context for what a stage such as `inflate` makes of a message's bytes: the message's charset still applies.
 * Servers also put a default or a word such as "binary" on an archive, whatever it holds. So an unknown label is
 * dropped, and Latin-1 gives way to valid UTF-8, as in a request.
 */
export function unwrappedText(wrapped: TextContext): TextContext | undefined {
  const label = wrapped.label || wrapped.requestLabel;
  return label && isCharsetName(label) ? { requestLabel: label } : undefined;
}
