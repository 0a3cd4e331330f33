import { type BodyError, quote } from "../../base/errors.ts";
import { KIB, limitError, limitOption, MIB } from "../../base/limits.ts";
import { LONGEST_NEEDLE } from "../../kernels/search/contract.ts";

/** All sizes are in bytes, as sent, and all limits are inclusive. */
export interface MultipartLimits {
  /** 10,000 by default; none for `multipart/x-mixed-replace`. */
  maxParts?: number;
  /** None by default. A file input that was left empty does not count. */
  maxFiles?: number;
  /** A part's headers with their blank line, or the blanks after a delimiter. 16 KiB by default. */
  maxHeaderSize?: number;
  /** A part that is not a file. 1 MiB by default in the form helpers; none when streamed. */
  maxFieldSize?: number;
  /** None by default. */
  maxFileSize?: number;
  /** The whole message. By default `parseForm` holds 128 MiB, `saveUploads` takes 4 GiB, and streaming has none. */
  maxTotalSize?: number;
  /** 256 by default, and never more than 4,092. */
  maxBoundarySize?: number;
  /** 1 MiB by default. */
  maxPreambleSize?: number;
  /** 1 MiB by default. */
  maxEpilogueSize?: number;
  /** Lets a live stream end after any delimiter, without the closing one. */
  allowUnclosed?: boolean;
}

export const DEFAULT_MAX_PARTS = 10000;

export interface Limits extends Required<MultipartLimits> {}

/** The limits with their defaults filled in. A class, not an object literal, for the reason given at `youngList`. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor sets every member of the interface
export class Limits {
  constructor(given: MultipartLimits, maxFieldSize = Infinity, maxTotalSize = Infinity) {
    this.maxParts = limitOption("maxParts", given.maxParts, DEFAULT_MAX_PARTS);
    this.maxFiles = limitOption("maxFiles", given.maxFiles, Infinity);
    this.maxHeaderSize = limitOption("maxHeaderSize", given.maxHeaderSize, 16 * KIB);
    this.maxFieldSize = limitOption("maxFieldSize", given.maxFieldSize, maxFieldSize);
    this.maxFileSize = limitOption("maxFileSize", given.maxFileSize, Infinity);
    this.maxTotalSize = limitOption("maxTotalSize", given.maxTotalSize, maxTotalSize);
    // The kernel's needle must also have room for a line end and two dashes.
    this.maxBoundarySize = Math.min(limitOption("maxBoundarySize", given.maxBoundarySize, 256), LONGEST_NEEDLE - 4);
    this.maxPreambleSize = limitOption("maxPreambleSize", given.maxPreambleSize, MIB);
    this.maxEpilogueSize = limitOption("maxEpilogueSize", given.maxEpilogueSize, MIB);
    this.allowUnclosed = given.allowUnclosed === true;
  }
}

type Name = string | null;
type CountLimit = "maxParts" | "maxFiles";
export type SizeLimit = Exclude<keyof Limits, CountLimit | "allowUnclosed">;

export function tooMany(limits: Limits, limit: CountLimit, offset: number, field?: Name): BodyError {
  const what = limit === "maxParts" ? "parts" : "files";
  return limitError(limit, `the body has more than ${limits[limit]} ${what}`, { offset, field });
}

export function tooLarge(limits: Limits, limit: SizeLimit, what: string, offset?: number, field?: Name): BodyError {
  const subject = typeof field === "string" && limit !== "maxTotalSize" ? `${what} ${quote(field)}` : what;
  return limitError(limit, `${subject} is larger than ${limits[limit]} bytes`, { offset, field });
}

export function partTooLarge(limits: Limits, part: { isFile: boolean; name: Name }, offset?: number): BodyError {
  const limit = part.isFile ? "maxFileSize" : "maxFieldSize";
  return tooLarge(limits, limit, part.isFile ? "the file" : "the field", offset, part.name);
}
