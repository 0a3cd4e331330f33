// The `limits` option that multer and @fastify/multipart inherit from busboy, and its translation to ours.

import { BodyError } from "../base/errors.ts";
import { limitOption, MAX_GATHERED_SIZE, MIB } from "../base/limits.ts";
import { FormLimits } from "../forms/limits.ts";
import { DEFAULT_MAX_PARTS } from "../multipart/read/limits.ts";

/** Sizes are in bytes, and all limits are inclusive. */
export interface UploadLimits {
  /** By default a name is bounded only by the 16 KiB of its part's headers. */
  fieldNameSize?: number;
  /** 1 MiB by default. */
  fieldSize?: number;
  fields?: number;
  fileSize?: number;
  files?: number;
  parts?: number;
  /** The whole body. Without it, a form's text is still limited to 128 MiB. */
  totalSize?: number;
  /** Accepted and unused, as is `headerSize`: a part's headers are always limited to 16 KiB. */
  headerPairs?: number;
  headerSize?: number;
}

export type LimitName = Exclude<keyof UploadLimits, "headerPairs" | "headerSize">;
export type BusboyLimits = Record<LimitName, number>;

export const DEFAULT_LIMITS: BusboyLimits = {
  fieldNameSize: Infinity,
  fieldSize: MIB,
  fields: Infinity,
  fileSize: Infinity,
  files: Infinity,
  parts: DEFAULT_MAX_PARTS,
  totalSize: Infinity,
};

/** A limit that is null counts as absent. */
export function withDefaults<Name extends string>(
  given: Partial<Record<NoInfer<Name>, number | null>> | undefined,
  defaults: Record<Name, number>,
): Record<Name, number> {
  const limits = { ...defaults };
  for (const name in defaults) limits[name] = limitOption(`limits.${name}`, given?.[name] ?? undefined, defaults[name]);
  return limits;
}

/** `fileSize` is left out because the form pipeline must not fail on it: the file's stream is truncated instead. */
const OUR_NAMES = {
  fieldNameSize: "maxNameSize",
  fieldSize: "maxFieldSize",
  fields: "maxFields",
  files: "maxFiles",
  parts: "maxParts",
  totalSize: "maxTotalSize",
} as const;
const THEIR_NAMES = Object.keys(OUR_NAMES) as (keyof typeof OUR_NAMES)[];

export function toFormLimits(given: BusboyLimits): FormLimits {
  const limits = new FormLimits({});
  for (const name of THEIR_NAMES) limits[OUR_NAMES[name]] = given[name];
  limits.maxTextSize = given.totalSize < Infinity ? given.totalSize : Math.max(MAX_GATHERED_SIZE, given.fieldSize);
  return limits;
}

/** Which of these limits an error is about, if any. */
export function limitNameOf(error: unknown): LimitName | undefined {
  return error instanceof BodyError ? THEIR_NAMES.find((name) => OUR_NAMES[name] === error.limit) : undefined;
}
