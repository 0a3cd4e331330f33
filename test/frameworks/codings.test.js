// Brotli and zstd on the releases of Node that have zstd, and zstd's refusal on the one that has not.

import { spawnSync } from "node:child_process";
import { expect, it } from "vitest";
import { ROOT, toolPath } from "../platforms/support/tools.js";

const run = (node, ...args) =>
  spawnSync(toolPath("runtimes", `${node}/bin/node`), args, { cwd: ROOT, encoding: "utf8" });

it.each(["node22", "node24"])("Brotli and zstd pass their cases on %s", (node) => {
  const { stdout, status } = run(node, "--test-reporter=tap", "test/node/codings/on-newer-node.js");
  expect(status, stdout).toBe(0);
  expect(Number(/^# pass (\d+)/m.exec(stdout)[1])).toBeGreaterThan(30);
});

it("zstd is unsupported on Node 20", () => {
  const program = `
    import { decodeZstd } from "bodywire/node";
    await decodeZstd(Buffer.from("28b52ffd2000010000", "hex")).bytes().catch((error) => console.log(error.code));`;
  expect(run("node20", "--input-type=module", "-e", program).stdout).toBe("unsupported\n");
});
