// Every limit is an option, is inclusive, and is reported in the same words.

import { BodyError, type BodyErrorDetails } from "./errors.ts";

export const KIB = 1024;
export const MIB = 1048576;
export const GIB = 1073741824;
/** The most that a call holds in memory unless told otherwise: 128 MiB. */
export const MAX_GATHERED_SIZE = 134217728;

/** Returns `value` if it is a whole number of at least `least`, or Infinity. */
export function checkCount(name: string, value: unknown, least = 0): number {
  if (typeof value === "number" && value >= least && Math.floor(value) === value) return value;
  const ErrorClass = typeof value === "number" ? RangeError : TypeError;
  throw new ErrorClass(`${name} must be a whole number from ${least} up, or Infinity, not ${String(value)}`);
}

export function limitOption(name: string, value: number | undefined, fallback: number): number {
  return value === undefined ? fallback : checkCount(name, value);
}

/** Accepts only a boolean or undefined, so that a string such as "false" cannot switch an option on. */
export function flagOption(name: string, value: unknown, fallback = false): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? fallback;
  throw new TypeError(`${name} must be true or false, not ${String(value)}`);
}

/** `limit` is the option's name. `what` says what was too large, as in "the line is longer than 80 bytes". */
export function limitError(limit: string, what: string, details?: BodyErrorDetails): BodyError {
  return new BodyError("limit", `${what}; raise ${limit} to accept it`, { ...details, limit });
}
