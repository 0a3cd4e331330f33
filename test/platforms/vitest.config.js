import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/platforms/*.test.js"],
    // One file at a time: they install tools into shared folders, and each starts heavy programs.
    fileParallelism: false,
    testTimeout: 300_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 60_000 } },
    server: { deps: { external: [/\/build\/(lib|node|vendor|wasm)\//, /\/platforms\/support\//] } },
  },
});
