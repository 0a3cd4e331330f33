// Translates busboy's options. busboy checks none: one of the wrong type counts as absent.

import { MIB } from "../../base/limits.ts";
import { FormLimits } from "../../forms/limits.ts";
import type { BusboyConfig } from "./types.ts";

export type WriteCallback = (error?: Error | null) => void;

export function numberOr(value: unknown, fallback: number): number {
  return typeof value === "number" ? value : fallback;
}

export function highWaterMarkOf(value: unknown): number | undefined {
  return typeof value === "number" && value ? value : undefined;
}

export function limitsOf({ limits: given }: BusboyConfig): FormLimits {
  const limits = new FormLimits({ maxParts: Infinity, maxBoundarySize: Infinity, maxEpilogueSize: Infinity });
  limits.maxFieldSize = numberOr(given?.fieldSize, MIB);
  limits.maxFields = numberOr(given?.fields, Infinity);
  limits.maxFiles = numberOr(given?.files, Infinity);
  return limits;
}
