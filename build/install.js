// Installs the development tools if any is missing, so that every script works in a fresh checkout.

import { execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readJson } from "./files.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const { dependencies, devDependencies } = readJson("package.json");
if (!Object.keys({ ...dependencies, ...devDependencies }).every((name) => existsSync(join("node_modules", name)))) {
  // Without --ignore-scripts, `prepare` would start the build again. An outer `npm pack --dry-run` is inherited.
  execSync("npm ci --include=dev --ignore-scripts --no-dry-run --no-audit --no-fund", { stdio: ["ignore", 2, 2] });
}
