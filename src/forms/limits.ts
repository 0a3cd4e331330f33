import { MIB } from "../base/limits.ts";
import { Limits, type MultipartLimits } from "../multipart/read/limits.ts";

/** The one vocabulary of limits that the form pipeline knows. An adapter translates its original's into it. */
export class FormLimits extends Limits {
  maxFields = Infinity;
  /** The UTF-8 bytes of a part's name. */
  maxNameSize = Infinity;
  /** The names and values of all fields together. It bounds memory where files go elsewhere. */
  maxTextSize = Infinity;

  /** `maxTotalSize` is the default of that option. */
  constructor(given: MultipartLimits, maxTotalSize?: number) {
    super(given, MIB, maxTotalSize);
  }
}
