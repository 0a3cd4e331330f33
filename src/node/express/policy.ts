// Translates multer's options into the limits and the policy of the form pipeline.

import { MAX_GATHERED_SIZE } from "../../base/limits.ts";
import { cannotBeText } from "../../forms/binary-types.ts";
import { findHeader } from "../../headers/fields.ts";
import { decodeFormName } from "../../multipart/read/disposition.ts";
import type { PartHeaders } from "../../multipart/read/part-head.ts";
import { bufferEncoding } from "../busboy/charsets.ts";
import { parseDisposition } from "../busboy/grammar.ts";
import { DEFAULT_LIMITS, withDefaults } from "../form-limits.ts";
import type { FormSettings } from "../form-streams.ts";
import { isMemoryStorage } from "./storage.ts";
import type { Limits, StorageEngine } from "./types.ts";

const DEFAULTS = { ...DEFAULT_LIMITS, fieldNestingDepth: 32, fieldArrayIndexLimit: Infinity };
export type MulterLimits = typeof DEFAULTS;

export function multerLimits(given: Limits | undefined, storage: StorageEngine): MulterLimits {
  const limits = withDefaults(given, DEFAULTS);
  const isUnbounded = isMemoryStorage(storage) && (given?.fileSize ?? given?.totalSize ?? null) === null;
  if (isUnbounded) limits.totalSize = Math.max(MAX_GATHERED_SIZE, limits.fieldSize);
  return limits;
}

export function multerPolicy(nameCharset: string | undefined): FormSettings["policy"] {
  if (!nameCharset || bufferEncoding(nameCharset) === "utf8") return { inspect: ignoreEmptyFilename };
  const inspect = (head: PartHeaders): void => {
    rename(head, nameCharset);
    ignoreEmptyFilename(head);
  };
  return { inspect, seesEveryField: true };
}

/** multer treats an empty file name as absent, so only the part's type can make it a file. */
function ignoreEmptyFilename(head: PartHeaders): void {
  const type = head.mediaType ?? "";
  if (head.filename === "") head.isFile = type === "application/octet-stream" || cannotBeText(type);
}

/** Reads the names again in the charset that the user asked for, as multer does. */
function rename(head: PartHeaders, charset: string): void {
  const header = findHeader(head.rawHeaders, "content-disposition") ?? "";
  const parameters = parseDisposition(header, charset)?.parameters;
  for (const key of ["name", "filename"] as const) {
    const sent = parameters?.has(`${key}*`) ? undefined : parameters?.get(key);
    if (sent !== undefined) head[key] = sent.replace(/%(?:22|0D|0A)/g, (escaped) => decodeFormName(escaped));
  }
}
