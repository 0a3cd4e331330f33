// Runs the tests that @fastify/multipart ships in its package, on our plugin.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { run } from "../platforms/support/project.js";
import { ROOT, toolPath } from "../platforms/support/tools.js";

const folder = toolPath("fastify", "@fastify/multipart");
const preload = join(ROOT, "test/node/support/replace-fastify-multipart.cjs");
const sourceOf = (name) => readFileSync(join(folder, "test", name), "utf8");
// The others test the original's private helpers.
const files = readdirSync(join(folder, "test")).filter((name) => sourceOf(name).includes("require('..')"));

/** The migration page lists the tests that fail, each with its reason. */
const page = readFileSync(join(ROOT, "docs/migration.md"), "utf8");
const listed = [...page.match(/All pass but these.*?^## /ms)[0].matchAll(/^- (.*)/gm)].map(([, title]) => title);

it("lists only tests that exist", () => {
  const all = files.map(sourceOf).join();
  expect(listed.filter((title) => !all.includes(`test('${title}'`))).toEqual([]);
});

describe.each(["wasm", "js"])("on the %s backend", (backend) => {
  it.each(files)("%s passes, but for the tests that are listed", async (name) => {
    const args = ["--require", preload, "--test-reporter=tap", join("test", name)];
    const options = { cwd: folder, env: { ...process.env, BACKEND: backend }, timeout: 60_000 };
    const report = await run(process.execPath, args, options).catch((error) => error.stdout);
    expect(report, "the run must reach its summary").toMatch(/^# cancelled 0$.*^ran on bodywire$/ms);
    const failed = [...report.matchAll(/^not ok \d+ - (.*)/gm)].map(([, title]) => title);
    expect(failed.sort(), report).toEqual(listed.filter((title) => sourceOf(name).includes(`test('${title}'`)).sort());
  });
});
