import { type } from "arktype";
import { parseForm } from "bodywire";
import * as v from "valibot";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { field, file, message } from "../../multipart/support.js";
import { everySplit, failureOf, manualSource, onBothBackends } from "../../support/index.js";
import { outcomeOf, TYPE, URLENCODED } from "../support.js";

const [a, b] = [file("a", "a.txt", "12345"), file("b", "b.txt", "1")];

onBothBackends("rules for files", () => {
  it.each([
    ["limits that are just met", { a: { maxSize: 5, minCount: 2, maxCount: 2 } }, [a, a], undefined],
    [
      "a file that is too large",
      { a: { maxSize: 4 } },
      [a],
      { code: "limit", status: 413, field: "a", limit: "maxSize" },
    ],
    ["too many files", { a: { maxCount: 1 } }, [a, a], { code: "limit", status: 413, field: "a", limit: "maxCount" }],
    ["too few files", { a: { minCount: 2 } }, [a], { code: "invalid", status: 400, field: "a" }],
    ["an input left empty", { a: { minCount: 1 } }, [file("a", "", "")], { code: "invalid", field: "a" }],
    ["an unlisted input left empty", {}, [file("a", "", ""), field("x", "1")], undefined],
    ["text where a file is demanded", { a: { minCount: 1 } }, [field("a", "1"), a], { code: "invalid", field: "a" }],
    ["text where a file is optional", { a: {} }, [field("a", "1")], undefined],
    ["a file under another name", { a: {} }, [a, b], { code: "invalid", status: 400, field: "b" }],
    [
      "other names under *",
      { a: { maxSize: 5 }, "*": { maxSize: 1, maxCount: 1 } },
      [a, b, file("c", "c", "1")],
      undefined,
    ],
    ["a file too large for *", { b: {}, "*": { maxSize: 1 } }, [a], { limit: "maxSize", field: "a" }],
    ["an inherited name", { a: {} }, [file("constructor", "c", "1")], { code: "invalid", field: "constructor" }],
    ["__proto__ unlisted", { a: {} }, [file("__proto__", "c", "1")], { code: "invalid", field: "__proto__" }],
    ["__proto__ listed", { ["__proto__"]: { minCount: 1 } }, [file("__proto__", "c", "1")], undefined],
  ])("judge %s", async (_, files, parts, expected) => {
    const [first, ...others] = everySplit(message(parts));
    const whole = await outcomeOf(first, { files });
    expect(whole.error).toEqual(expected && expect.objectContaining(expected));
    for (const pieces of others) expect(await outcomeOf(pieces, { files })).toEqual(whole);
  });

  it.each([
    ["an unlisted name", {}, "1"],
    ["a file too many", { a: { maxCount: 0 } }, "1"],
    ["a byte too many", { a: { maxSize: 4 } }, "12345"],
  ])("refuse %s without waiting for more", async (_, files, content) => {
    const source = manualSource();
    source.write(`--seam\r\n${a[0]}\r\n\r\n${content}`);
    expect((await failureOf(parseForm(source.stream, { contentType: TYPE, files }))).field).toBe("a");
  });

  it("demand a file of a urlencoded form too", async () => {
    const { error } = await outcomeOf("x=1", { contentType: URLENCODED, files: { a: { minCount: 1 } } });
    expect(error).toMatchObject({ code: "invalid", field: "a" });
  });
});

it.each([
  { files: [] },
  { files: new Map() },
  { files: { a: true } },
  { files: { a: { types: "image/*" } } },
  { files: { a: { types: [] } } },
  { files: { a: { types: [".png"] } } },
  { files: { a: { types: ["*/png"] } } },
  { files: { a: { maxSize: "5MB" } } },
  { files: { a: { maxSize: -1 } } },
  { files: { a: { maxsize: 1 } } },
  { files: { a: { minCount: 2, maxCount: 1 } } },
  { files: { "*": { minCount: 1 } } },
  { schema: { parse() {} } },
  { schema: null },
  { detectType: "magic" },
])("refuses %j before anything is read", async (rules) => {
  const source = { [Symbol.asyncIterator]: () => expect.unreachable() };
  await expect(parseForm(source, { contentType: TYPE, ...rules })).rejects.toSatisfy(
    (error) => error instanceof TypeError || error instanceof RangeError,
  );
});

describe.each([
  ["zod", z.object({ user: z.object({ age: z.coerce.number() }), doc: z.file() })],
  [
    "valibot",
    v.object({ user: v.object({ age: v.pipe(v.string(), v.decimal(), v.transform(Number)) }), doc: v.file() }),
  ],
  ["arktype", type({ user: { age: "string.numeric.parse" }, doc: "File" })],
])("a schema of %s", (_, schema) => {
  const read = (age) =>
    parseForm(message([field("user[age]", age), file("doc", "d.txt", "1")]), { contentType: TYPE, schema });

  it("makes the form's data", async () => {
    const form = await read("36");
    expect([form.data.user.age, form.data.doc.name, form.get("user[age]")]).toEqual([36, "d.txt", "36"]);
  });

  it("refuses with its issues, which JSON can carry", async () => {
    const error = await failureOf(read("old"));
    expect(error).toMatchObject({ code: "invalid", status: 400, field: "user[age]" });
    const { message, issues } = JSON.parse(JSON.stringify(error));
    expect([message, issues.length]).toEqual([expect.stringContaining("user[age]"), 1]);
  });
});

it("waits for an asynchronous schema", async () => {
  const schema = z.object({ name: z.string().refine(async (name) => name !== "taken", "in use") });
  const read = (query) => parseForm(query, { contentType: URLENCODED, schema });
  expect((await read("name=Ada")).data).toEqual({ name: "Ada" });
  expect((await failureOf(read("name=taken"))).issues).toMatchObject([{ message: "in use", path: ["name"] }]);
});
