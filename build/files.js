// What the steps of the build share. Paths are relative to the checkout.

import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

export const readText = (path) => readFileSync(path, "utf8");
export const readJson = (path) => JSON.parse(readText(path));

export function filesUnder(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => statSync(path).isFile());
}

export function hashFiles(paths) {
  const hash = createHash("sha256");
  for (const path of [...paths].sort()) hash.update(path).update(readFileSync(path));
  return hash.digest("hex");
}

/** A step writes the hash of its inputs to its stamp last, so a step that was cut short is run again. */
export const isUpToDate = (stamp, hash) => existsSync(stamp) && readText(stamp) === hash;
