import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, it } from "vitest";

it("types a form by its schema and its rules", async () => {
  const args = ["node_modules/typescript/bin/tsc", "-p", fileURLToPath(new URL("tsconfig.json", import.meta.url))];
  const { stdout, code = 0 } = await promisify(execFile)(process.execPath, args).catch((error) => error);
  expect([stdout, code]).toEqual(["", 0]);
});
