import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { parseForm } from "bodywire";
import { describe, expect, it } from "vitest";
import { field, file, message } from "../multipart/support.js";
import { failureOf, inPieces, onBothBackends } from "../support/index.js";
import { TYPE, URLENCODED } from "./support.js";

const fromQuery = (query, options) => parseForm(query, { contentType: URLENCODED, ...options });
const withFile = () =>
  parseForm(message([field("a", "1"), file("docs[]", "t.txt", "reed"), field("a", "2")]), { contentType: TYPE });

it("iterates as FormData does", async () => {
  const form = await fromQuery("a=1&b=2&a=3");
  const data = form.toFormData();
  for (const method of ["entries", "keys", "values"]) expect([...form[method]()]).toEqual([...data[method]()]);
  const calls = [];
  form.forEach(function (value, name, parent) {
    this.push([name, value, parent === form]);
  }, calls);
  expect(calls).toEqual([...data].map((entry) => [...entry, true]));
});

it("prints its entries", async () => {
  expect(inspect(await fromQuery("a=1&b[c]=2&a=3"))).toBe("Form { a: [ '1', '3' ], 'b[c]': '2' }");
  expect(inspect(await withFile())).toMatch(/File \{.*'t\.txt'/s);
});

describe("toObject", () => {
  it("nests names, and makes arrays of repeats", async () => {
    const object = (await fromQuery("user[name]=Ada&tags[]=x&rows[1][id]=7&n=1&n=2&user[age]=36")).toObject();
    expect(JSON.stringify(object)).toBe(
      '{"user":{"name":"Ada","age":"36"},"tags":["x"],"rows":[null,{"id":"7"}],"n":["1","2"]}',
    );
    expect([object, object.user].map(Object.getPrototypeOf)).toEqual([null, null]);
  });

  it("takes __proto__ and constructor for ordinary names", async () => {
    const form = await fromQuery(
      "__proto__[x]=1&constructor[prototype][x]=2&a[0]=3&a[__proto__][x]=4&b[]=5&b[length]=0",
    );
    expect(JSON.stringify(form)).toBe(
      '{"__proto__":{"x":"1"},"constructor":{"prototype":{"x":"2"}},"a":{"0":"3","__proto__":{"x":"4"}},"b":{"0":"5","length":"0"}}',
    );
    expect([{}.x, [].x]).toEqual([undefined, undefined]);
  });

  it("never writes into a file", async () => {
    const body = message([file("f", "t.txt", "reed"), field("f[path]", "/etc")]);
    const form = await parseForm(body, { contentType: TYPE, onFile: () => ({ path: "kept" }) });
    expect(JSON.stringify(form.toObject())).toBe('{"f":{"":{"path":"kept"},"path":"/etc"}}');
  });

  it.each([
    ["maxNameDepth", `a${"[b]".repeat(33)}=1`, { maxNameDepth: 33 }],
    ["maxArrayIndex", "a[60000]=1&b[60000]=1", { maxArrayIndex: 60000 }],
  ])("is bounded by %s", async (limit, query, raised) => {
    const form = await fromQuery(query);
    expect(await failureOf(() => form.toObject())).toMatchObject({ code: "limit", limit });
    expect((await fromQuery(query, raised)).toObject()).toHaveProperty("a");
    await expect(fromQuery(query, { [limit]: -1 })).rejects.toThrow(RangeError);
  });
});

it("describes a file in JSON", async () => {
  expect(JSON.parse(JSON.stringify(await withFile()))).toEqual({
    a: ["1", "2"],
    docs: [{ name: "t.txt", type: "application/octet-stream", size: 4 }],
  });
});

onBothBackends("progress", () => {
  const body = message([
    field("a", "1"),
    file("f", "1.txt", "x".repeat(500)),
    file("g", "2.txt", "y".repeat(500)),
    field("z", "2"),
  ]);

  async function reportsOf(bytes, size, headers) {
    const reports = [];
    const onProgress = (bytesRead, detail) => reports.push({ bytesRead, ...detail });
    await parseForm({ headers: { "Content-Type": TYPE, ...headers }, body: inPieces(bytes, size) }, { onProgress });
    const counts = reports.map(({ bytesRead }) => bytesRead);
    expect(counts).toEqual([...new Set(counts)].sort((a, b) => a - b));
    expect(counts.at(-1)).toBe(bytes.length);
    return reports;
  }

  it.each([1, 100, 10000])("names every file and the total, in reads of %i bytes", async (size) => {
    const reports = await reportsOf(body, size, { "Content-Length": String(body.length) });
    const files = reports.filter(({ filename }) => filename).map(({ field, filename }) => `${field} ${filename}`);
    expect([...new Set(files)]).toEqual(["f 1.txt", "g 2.txt"]);
    expect(new Set(reports.map(({ total }) => total))).toEqual(new Set([body.length]));
    expect(reports.at(-1)).toMatchObject({ field: "z", filename: null });
  });

  it("has no total for a Response that fetch has decoded", async () => {
    const headers = { "content-type": TYPE, "content-encoding": "gzip", "content-length": "70" };
    const totals = new Set();
    await parseForm(new Response(body, { headers }), { onProgress: (_, { total }) => totals.add(total) });
    expect(totals).toEqual(new Set([null]));
  });

  it("counts the bytes as sent, and has no total without a length", async () => {
    const reports = await reportsOf(gzipSync(body), 10, { "Content-Encoding": "gzip" });
    expect(reports[0]).toEqual({ bytesRead: 10, total: null, field: null, filename: null });
  });
});
