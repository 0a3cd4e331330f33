// Runs the tests on the TypeScript source instead of the built package, for test:quick, test:watch and coverage.

import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { filesUnder } from "./build/files.js";
import built from "./vitest.config.js";

/** A test file that starts Node needs the built package. Any other can opt out with a comment that begins `@slow`. */
const NEEDS_FULL_RUN = /\bprocess\.execPath\b|^\/\/ @slow\b/m;
const SLOW = [
  "test/{examples,fuzz,robustness,soak}/**",
  "test/chunked/decode.test.js",
  "test/compression/conformance.test.js",
];

const testFiles = filesUnder("test").filter((path) => path.endsWith(".test.js"));
const slow = [...SLOW, ...testFiles.filter((path) => NEEDS_FULL_RUN.test(readFileSync(path, "utf8")))];

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [
      { find: /^bodywire$/, replacement: resolve("src/index.ts") },
      { find: /^bodywire\/node$/, replacement: resolve("src/node/index.ts") },
      { find: /^bodywire\/(\w+)$/, replacement: resolve("src/node/$1/index.ts") },
      { find: /^#platform\/(.*)$/, replacement: resolve("src/$1.ts") },
      { find: /^(?:\.\.\/)+build\/lib\/(.*)\.js$/, replacement: resolve("src/$1.ts") },
    ],
  },
  test: {
    ...built.test,
    exclude: [...built.test.exclude, ...(mode === "coverage" ? [] : slow)],
    globalSetup: "build/test-setup.js",
    forceRerunTriggers: [resolve("assembly/**")],
    maxWorkers: availableParallelism(),
    isolate: false,
    coverage: { include: ["src/**/*.ts"], reporter: ["text", "html"], reportsDirectory: "build/coverage" },
  },
}));
