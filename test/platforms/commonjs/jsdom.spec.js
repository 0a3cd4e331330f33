/**
 * jsdom sets the `browser` condition, and hides TextDecoder, web streams and setImmediate.
 * @jest-environment jsdom
 */

const { buildMultipart, getBackend, inflate, deflate, lines, parseMultipart } = require("bodywire");

test("builds and parses a multipart body, on Wasm", async () => {
  const body = buildMultipart([{ name: "größe", body: "crème" }]);
  const { value: part } = await parseMultipart(body, { contentType: body.contentType }).next();
  expect([part.name, await part.text(), getBackend()]).toEqual(["größe", "crème", "wasm"]);
});

test("reads compressed lines", async () => {
  const found = [];
  for await (const line of lines(inflate(deflate("é\n".repeat(50_000))))) found.push(line);
  expect(found).toEqual(Array(50_000).fill("é"));
});

test.each(["express", "fastify", "busboy"])("loads bodywire/%s", (name) => {
  expect(typeof require(`bodywire/${name}`)).toBe("function");
});
