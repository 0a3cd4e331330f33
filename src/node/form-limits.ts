// The `limits` option that multer and @fastify/multipart inherit from busboy.

import { limitOption, MIB } from "../base/limits.ts";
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
  /** The whole body. Without it, a form's text is still held to 128 MiB. */
  totalSize?: number;
  /** Accepted and unused: a part's headers are bounded by their size. */
  headerPairs?: number;
}

export type LimitName = Exclude<keyof UploadLimits, "headerPairs">;
export type FormLimits = Record<LimitName, number>;

export const DEFAULT_LIMITS: FormLimits = {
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
