// Makes a checkout runnable. A step whose inputs have not changed is skipped. Prints to stderr only, as `npm pack`
// owns stdout.
//
//   build/wasm/     a Wasm module for each folder of assembly/
//   build/vendor/   the dependencies, made to load on first use
//   build/lib/      an ES module for each source file, for bundlers
//   build/browser/  the same, without what only a server needs
//   build/node/     the same code in a few files, as ES modules and as CommonJS
//   build/types/    the declarations for all of them

import "./install.js";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bundleForNode } from "./bundles.js";
import { filesUnder, readJson, unlessUpToDate } from "./files.js";
import { buildKernels } from "./kernels.js";
import { buildModules } from "./modules.js";
import { buildTypes } from "./types.js";
import { buildVendor } from "./vendor.js";

const OUTPUTS = ["build/browser", "build/lib", "build/node", "build/types"];

/** Also checks the types, which the bundler does not. */
async function writeDeclarations() {
  const tsc = join("node_modules/typescript", readJson("node_modules/typescript/package.json").bin.tsc);
  const [status] = await once(spawn(process.execPath, [tsc], { stdio: ["ignore", 2, 2] }), "exit");
  if (status !== 0) process.exit(1);
}

await buildKernels();
await buildVendor();

const scripts = readdirSync("build").filter((name) => name.endsWith(".js"));
const inputs = ["tsconfig.json", "package.json", ...scripts.map((name) => join("build", name))];
const folders = ["src", "build/wasm", "build/vendor"];
await unlessUpToDate("build/lib/stamp", [...inputs, ...folders.flatMap(filesUnder)], async () => {
  for (const folder of OUTPUTS) rmSync(folder, { recursive: true, force: true });
  await Promise.all([writeDeclarations(), buildModules(), bundleForNode()]);
  buildTypes();
});
