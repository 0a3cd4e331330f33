// Makes a checkout runnable: installs the tools if they are missing, then compiles the kernels and the library.
// A step whose inputs have not changed is skipped. Prints to stderr only, as `npm pack` owns stdout.

import "./install.js";
import { spawnSync } from "node:child_process";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { filesUnder, hashFiles, isUpToDate, readJson } from "./files.js";
import { buildKernels } from "./kernels.js";

const STAMP = "build/stamp";
const toStderr = { stdio: ["ignore", 2, 2] };

function buildLibrary() {
  const hash = hashFiles(["tsconfig.json", "package.json", "build/build.js", ...filesUnder("src")]);
  if (existsSync("build/lib") && isUpToDate(STAMP, hash)) return;
  for (const path of [STAMP, "build/lib"]) rmSync(path, { recursive: true, force: true });
  const tsc = join("node_modules/typescript", readJson("node_modules/typescript/package.json").bin.tsc);
  if (spawnSync(process.execPath, [tsc], toStderr).status !== 0) process.exit(1);
  writeFileSync(STAMP, hash);
}

await buildKernels();
buildLibrary();
