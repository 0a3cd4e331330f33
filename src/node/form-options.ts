import type { ContentCodingOptions } from "../codings/content.ts";
import { type CheckedRules, checkRulesOption, type FormRules } from "../forms/rules/options.ts";
import { type TextOptions, textContext } from "../text/options.ts";
import { withNodeCodings } from "./codings.ts";

/** The options that Express and Fastify have in common. */
export interface UploadOptions extends Pick<ContentCodingOptions, "codings">, Omit<TextOptions, "charset"> {
  /** Which fields take files, how many, how large and of what type, and a schema for the whole form. */
  rules?: FormRules;
  /** Keeps the folders in a file's name. */
  preservePath?: boolean;
  /** For values that name no charset. UTF-8 by default. */
  defCharset?: string;
  /** The high-water mark of each file's stream. */
  fileHwm?: number;
}

/**
 * Throws for invalid options, so that the mistake shows at set-up and not at the first request.
 * @internal
 */
export function checkUploadOptions({
  codings,
  fallbackCharset,
  invalid,
  rules,
}: UploadOptions): CheckedRules | undefined {
  withNodeCodings(codings);
  textContext({ fallbackCharset, invalid });
  return checkRulesOption(rules);
}
