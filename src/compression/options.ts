import { asBytes, type Bytes } from "../base/bytes.ts";
import { limitOption } from "../base/limits.ts";

/** gzip (RFC 1952), zlib (RFC 1950, HTTP's "deflate") or raw deflate (RFC 1951). */
export type Format = "gzip" | "zlib" | "raw";

export interface InflateOptions {
  /** `"auto"`, the default, tells gzip and zlib by their first two bytes and reads anything else as raw deflate. */
  format?: Format | "auto";
  /** The preset history of a raw stream, or of a zlib stream that asks for one. */
  dictionary?: Uint8Array;
  /** The most bytes to put out: 128 MiB by default for `inflateSync`, and no limit for a stream. */
  maxSize?: number;
  /**
   * `"error"`, the default, joins gzip members and accepts only zeros after the end.
   * `"leave"` stops after the first stream or member, and consumes nothing beyond it.
   */
  trailing?: "error" | "leave";
}

/**
 * What the HTTP layer asks of a content coding.
 * @internal
 */
export interface CodingRules {
  /** No input at all is an empty body, and errors name `maxDecodedSize` as the limit. */
  isContentCoding?: boolean;
  /** Line breaks may follow the stream, as zeros always may. */
  lenient?: boolean;
}

/** @internal */
export interface InflateSettings extends CodingRules {
  format: Format | "auto";
  dictionary: Bytes | undefined;
  maxSize: number;
  leavesTrailing: boolean;
}

/**
 * The first choice is the default.
 * @internal
 */
export function choiceOption<Choice>(name: string, value: Choice | undefined, choices: Choice[]): Choice {
  if (value === undefined) return choices[0];
  if (choices.includes(value)) return value;
  throw new TypeError(`${name} must be one of "${choices.join('", "')}", not ${String(value)}`);
}

/** @internal */
export function inflateSettings(options: InflateOptions | undefined, defaultMaxSize = Infinity): InflateSettings {
  return {
    format: choiceOption("format", options?.format, ["auto", "gzip", "zlib", "raw"]),
    dictionary: options?.dictionary === undefined ? undefined : asBytes(options.dictionary),
    maxSize: limitOption("maxSize", options?.maxSize, defaultMaxSize),
    leavesTrailing: choiceOption("trailing", options?.trailing, ["error", "leave"]) === "leave",
  };
}
