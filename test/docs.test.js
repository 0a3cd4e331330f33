// Runs every `js` block of the docs as a program of its own, and follows every link.

import { execFile, spawn } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { ByteReader, decodeContent } from "bodywire";
import { describe, expect, it, onTestFinished } from "vitest";
import { everySplit, failureOf } from "./support/index.js";

const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(page, "utf8");
const blocksOf = (page) => [...read(page).matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code);

/** Inside the package, so that "bodywire" resolves; in a folder of its own, for what it writes. */
function writeProgram(code) {
  mkdirSync("build/scratch", { recursive: true });
  const cwd = resolve(mkdtempSync("build/scratch/"));
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  writeFileSync(join(cwd, "example.js"), code);
  return { cwd };
}

const [serverExample] = blocksOf("README.md");

it("the README's server stores an upload, and answers a bad one", async () => {
  const onAnyPort = 'listen(0, "127.0.0.1", function () { console.log(this.address().port); })';
  expect(serverExample).toContain('listen(3000, "127.0.0.1")');
  const options = writeProgram(serverExample.replace('listen(3000, "127.0.0.1")', onAnyPort));
  const server = spawn(process.execPath, ["example.js"], options);
  onTestFinished(() => server.kill());
  const url = `http://127.0.0.1:${await new ByteReader(server.stdout).readLine()}/`;
  async function statusOf(name, content) {
    const body = new FormData();
    body.append("note", "high tide");
    body.append(name, new Blob([content], { type: "image/jpeg" }), "a.jpg");
    return (await fetch(url, { method: "POST", body })).status;
  }
  const jpeg = Buffer.from("ffd8ffe000104a464946", "hex");
  expect(await statusOf("photo", jpeg)).toBe(200);
  expect(await statusOf("photo", "<html><script></script>")).toBe(415);
  expect(await statusOf("photo", Buffer.concat([jpeg], 10e6 + 1))).toBe(413);
  expect(await statusOf("other", jpeg)).toBe(400);
  expect((await fetch(url, { method: "POST", body: "text" })).status).toBe(415);
  const stored = readdirSync(options.cwd).filter((name) => name !== "example.js");
  expect(stored.map((name) => readFileSync(join(options.cwd, name)))).toEqual([jpeg]);
});

it("the recipe for zstd takes any split, refuses cut and bad data, and stops a bomb", async () => {
  const recipe = blocksOf("docs/compression.md").find((code) => code.includes('from "fzstd"'));
  const { cwd } = writeProgram(`${recipe.split("// To try it:")[0]}export { zstd };`);
  const codings = await import(join(cwd, "example.js"));
  const decode = (source) => decodeContent(source, "zstd", { codings: { ...codings }, maxDecodedSize: 1e6 }).text();
  const codeOf = async (source) => (await failureOf(decode(source))).code;

  // What the zstd program makes of this text.
  const text = "high tide, ".repeat(8);
  const frame = Buffer.from("KLUv/QRYlQAAWGhpZ2ggdGlkZSwgAQBqtHgBBSdtXQ==", "base64");
  for (const pieces of everySplit(Buffer.concat([frame, frame]))) expect(await decode(pieces)).toBe(text + text);
  for (let size = 1; size < frame.length; size++) expect(await codeOf(frame.subarray(0, size))).toBe("truncated");
  expect(await codeOf("this is not zstd at all")).toBe("malformed");

  // Each of these blocks repeats one byte 131,072 times.
  const blocks = Buffer.from("02001000".repeat(100_000), "hex");
  expect(await codeOf(Buffer.concat([frame.subarray(0, 6), blocks]))).toBe("limit");
});

describe.each(PAGES)("%s", (page) => {
  for (const [index, code] of blocksOf(page).entries()) {
    if (code === serverExample) continue;
    it(`example ${index + 1} runs, and prints what it says`, async () => {
      const { stdout, stderr } = await promisify(execFile)(process.execPath, ["example.js"], writeProgram(code));
      const promised = [...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => `${line}\n`).join("");
      expect(stderr).toBe("");
      expect(stdout).toEqual(promised || expect.stringMatching(/\S/));
    });
  }

  it("has no broken link", () => {
    const anchorsOf = (path) =>
      [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, file, anchor]) => {
      const path = file ? join(dirname(page), file) : page;
      return !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});
