// What the steps of the build share. Paths are relative to the checkout.

import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const readText = (path) => readFileSync(path, "utf8");
export const readJson = (path) => JSON.parse(readText(path));

export function filesUnder(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => statSync(path).isFile());
}

function hashFiles(paths) {
  const hash = createHash("sha256");
  for (const path of [...paths].sort()) hash.update(path).update(readFileSync(path));
  return hash.digest("hex");
}

/** Runs `step` if the `inputs` have changed. The stamp is written last, so a step that was cut short runs again. */
export async function unlessUpToDate(stamp, inputs, step) {
  const hash = hashFiles(inputs);
  if (existsSync(stamp) && readText(stamp) === hash) return;
  rmSync(stamp, { force: true });
  await step();
  writeFileSync(stamp, hash);
}
