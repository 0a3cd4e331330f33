// The upload rules as users write them, and the check that they make sense.

import { limitOption } from "../../base/limits.ts";
import type { StandardSchemaV1 } from "./schema.ts";

export interface FileRule {
  /** Media types, or wildcards such as `"image/*"`. A wildcard never admits SVG or HTML. Any type by default. */
  types?: readonly string[];
  /** The bytes of each file. */
  maxSize?: number;
  minCount?: number;
  maxCount?: number;
}

export type FileRules = Readonly<Record<string, FileRule>>;

type DetectedType = string | null | undefined;

export interface FormRules<Data = unknown, Files extends FileRules = FileRules> {
  /** Only these names may carry files. The rule under `"*"` applies to each other name. */
  files?: Files;
  /** Any Standard Schema. It is given the form's `toObject()`, and its output is the form's `data`. */
  schema?: StandardSchemaV1<Data>;
  /** Is given a file's first 4,100 bytes, and names its media type. With no answer, the built-in table decides. */
  detectType?(start: Uint8Array): DetectedType | PromiseLike<DetectedType>;
}

/** The names that are sure to have a file, as far as the compiler can tell. */
export type RequiredNames<Files extends FileRules> = {
  [Name in keyof Files & string]: Files[Name] extends { minCount: infer Count }
    ? 0 extends Count
      ? never
      : Name
    : never;
}[keyof Files & string];

/** @internal */
export interface CheckedRule {
  /** In lower case. Undefined allows any. */
  types: string[] | undefined;
  maxSize: number;
  minCount: number;
  maxCount: number;
}

/** @internal */
export interface CheckedRules extends Pick<FormRules, "schema" | "detectType"> {
  /** Undefined if files are to pass unchecked. */
  files: Map<string, CheckedRule> | undefined;
}

/** @internal */
export const OTHER_NAMES = "*";
const TYPE_PATTERN = /^(?:\*\/\*|[\w!#$&^.+-]+\/(?:\*|[\w!#$&^.+-]+))$/;

/**
 * Throws a TypeError or a RangeError for rules that make no sense. Undefined if there are none.
 * @internal
 */
export function checkRules(given: FormRules | undefined): CheckedRules | undefined {
  if (given === undefined) return undefined;
  checkIsRecord("rules", given);
  const { files, schema, detectType } = given;
  if (files === undefined && schema === undefined && detectType === undefined) return undefined;
  if (schema !== undefined && typeof schema?.["~standard"]?.validate !== "function") {
    throw new TypeError("schema must be a Standard Schema, such as one of zod, valibot or arktype");
  }
  if (detectType !== undefined && typeof detectType !== "function")
    throw new TypeError("detectType must be a function");
  if (files !== undefined) checkIsRecord("files", files);
  const rules = files ?? (detectType && { [OTHER_NAMES]: {} });
  const checked = rules && new Map(Object.entries(rules).map(([name, rule]) => [name, checkRule(name, rule)]));
  return { files: checked, schema, detectType };
}

/**
 * As `checkRules`, for an object that holds nothing else. A misspelt key there would silently leave uploads unchecked.
 * @internal
 */
export function checkRulesOption(given: FormRules | undefined): CheckedRules | undefined {
  const checked = checkRules(given);
  for (const key in given) {
    if (key !== "files" && key !== "schema" && key !== "detectType") {
      throw new TypeError(`rules.${key} is unknown; it must be one of files, schema and detectType`);
    }
  }
  return checked;
}

function checkIsRecord(what: string, value: unknown): void {
  if (typeof value !== "object" || value === null || Symbol.iterator in value) {
    throw new TypeError(`${what} must be a plain object`);
  }
}

function checkRule(name: string, rule: FileRule): CheckedRule {
  const path = `files.${name}`;
  checkIsRecord(path, rule);
  const checked: CheckedRule = {
    types: checkTypes(path, rule.types),
    maxSize: limitOption(`${path}.maxSize`, rule.maxSize, Infinity),
    minCount: limitOption(`${path}.minCount`, rule.minCount, 0),
    maxCount: limitOption(`${path}.maxCount`, rule.maxCount, Infinity),
  };
  // A misspelt key would silently leave uploads unchecked.
  for (const key in rule) {
    if (!Object.hasOwn(checked, key))
      throw new TypeError(`${path}.${key} is unknown; a rule has ${Object.keys(checked).join(", ")}`);
  }
  if (checked.minCount > checked.maxCount || checked.minCount === Infinity) {
    throw new RangeError(`${path}.minCount must be finite, and at most its maxCount`);
  }
  if (name === OTHER_NAMES && checked.minCount > 0)
    throw new RangeError(`${path} cannot have a minCount; name the field`);
  return checked;
}

function checkTypes(path: string, types: unknown): string[] | undefined {
  if (types === undefined) return undefined;
  const isType = (type: unknown): type is string => typeof type === "string" && TYPE_PATTERN.test(type);
  if (Array.isArray(types) && types.length > 0 && types.every(isType)) return types.map((type) => type.toLowerCase());
  throw new TypeError(`${path}.types must list media types, such as ["image/*", "application/pdf"]`);
}
