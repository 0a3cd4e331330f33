import { MIB } from "../base/limits.ts";
import { Limits, type MultipartLimits } from "../multipart/read/limits.ts";

/** The limits of the form pipeline. Each adapter translates the limits of the library that it replaces into these. */
export class FormLimits extends Limits {
  maxFields = Infinity;
  /** The UTF-8 bytes of a part's name. */
  maxNameSize = Infinity;
  /** The names and values of all fields together. It bounds memory where files go elsewhere. */
  maxTextSize = Infinity;

  /** The parameter `maxTotalSize` applies if `given` has none. */
  constructor(given: MultipartLimits, maxTotalSize?: number) {
    super(given, MIB, maxTotalSize);
  }
}
