// @slow: each test starts a process, to see its warnings or to replace its TextDecoder

import { describe, expect, it } from "vitest";
import { inFreshProcess } from "./support.js";

const RECORD = "const warnings = []; process.emitWarning = (message, { code }) => warnings.push({ code, message })";
const warningsOf = (code) => inFreshProcess(RECORD, `${code}; return warnings;`);

describe("the warning about text that is not UTF-8", () => {
  it.each([
    ["text", 'await new ByteReader(bytes("secret\\xe9")).text()', 6],
    ["json", 'await new ByteReader(bytes(`"secret\\xe9"`)).json()', 7],
    ["lines", 'await all(lines(bytes("a\\nsecret\\xe9\\n\\xe9\\n")).batches())', 8],
  ])("comes once from %s, with the place and the options, and none of the text", async (_, read, offset) => {
    const warnings = await warningsOf(`${read}; ${read}`);
    expect(warnings).toEqual([{ code: "BODYWIRE_NOT_UTF8", message: expect.stringContaining(`offset ${offset}`) }]);
    expect(warnings[0].message).toMatch(/not UTF-8.*charset.*fallbackCharset.*invalid/);
    expect(warnings[0].message).not.toContain("secret");
  });

  it("does not give a field's name, which the sender chose", async () => {
    const warnings = await warningsOf(
      'await parseForm("secret=%E9", { contentType: "application/x-www-form-urlencoded" })',
    );
    expect(warnings).toEqual([{ code: "BODYWIRE_NOT_UTF8", message: expect.stringContaining("field") }]);
    expect(warnings[0].message).not.toContain("secret");
  });

  it("does not come when an option settles it, or for bytes that were never read as text", async () => {
    const warnings = await warningsOf(`
      for (const options of [{ invalid: "replace" }, { fallbackCharset: "latin1" }, { charset: "utf-8" }]) {
        await new ByteReader(bytes("\\xe9")).text(options);
        await all(lines(bytes("\\xe9\\n"), options));
      }
      await new ByteReader("\\ufffd").text();
      await all(events(bytes("data: \\xe9\\n\\n")));
      const reader = new ByteReader(bytes("3\\n\\xff\\n\\xfe"));
      await reader.readFully(Number(await reader.readLine()));`);
    expect(warnings).toEqual([]);
  });

  it("goes to the console where there is no emitWarning", async () => {
    const setUp = "const logged = []; process.emitWarning = undefined; console.warn = (text) => logged.push(text)";
    const logged = await inFreshProcess(setUp, 'await new ByteReader(bytes("\\xe9")).text(); return logged;');
    expect(logged).toEqual([expect.stringMatching(/^bodywire: .*not UTF-8/)]);
  });
});

describe("the warning about lone CRs", () => {
  it.each(['await all(lines("a\\rb\\r"))', 'await new ByteReader(Buffer.from("\\ufeffa\\rb", "utf16le")).readLine()'])(
    "comes once from %s, and names the option",
    async (read) => {
      const message = expect.stringContaining('newline: "any"');
      expect(await warningsOf(`${read}; ${read}`)).toEqual([{ code: "BODYWIRE_LONE_CR", message }]);
    },
  );

  it("does not come when the option is given, or the text has an LF or no CR", async () => {
    const warnings = await warningsOf(`
      for (const newline of ["lf", "any"]) await all(lines("a\\rb", { newline }));
      for (const text of ["a\\rb\\n", "\\na\\rb", "a"]) await all(lines(text));`);
    expect(warnings).toEqual([]);
  });
});

it.each([
  ["refuses other labels", 'if (!/^utf-?8$/i.test(label) || options?.fatal) throw new RangeError("no");'],
  ["ignores other labels", ""],
])("works with a TextDecoder that knows only UTF-8 and %s", async (_, check) => {
  const setUp = `globalThis.TextDecoder = class extends TextDecoder {
    constructor(label = "utf-8", options) { ${check} super("utf-8", options); }
  }`;
  const outcomes = await inFreshProcess(
    setUp,
    `const read = (text, options) => new ByteReader(bytes(text)).text(options).catch((error) => error.code);
    return Promise.all([
      read("\\xef\\xbb\\xbf\\xc3\\xa9", { invalid: "error" }),
      all(lines("é\\nb")),
      read("plain", { charset: "cp932" }),
      read("\\xe9", { invalid: "error" }),
      read("\\xe9", { charset: "latin1" }),
      read("\\xff\\xfea\\0"),
      read("\\0\\0\\0a", { charset: "utf-32" }),
    ]);`,
  );
  expect(outcomes).toEqual(["é", ["é", "b"], "plain", "malformed", "unsupported", "unsupported", "unsupported"]);
});
