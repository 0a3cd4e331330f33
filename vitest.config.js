import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    // These need more than Node; each has a script of its own.
    exclude: [
      "**/node_modules/**",
      "test/integration/**",
      "test/examples/s3/**",
      "test/platforms/**",
      "test/frameworks/**",
    ],
    testTimeout: 120_000,
    // Tests import the built package, as users do. Left to Node, it also runs at its real speed.
    server: { deps: { external: [/\/build\/(lib|node|vendor|wasm)\//] } },
  },
});
