import { parseForm } from "bodywire";
import { expect, it } from "vitest";
import { everySplit, loadCases, onBothBackends, toText } from "../support/index.js";

async function read({ contentType, contentEncoding, options }, body) {
  try {
    const headers = { "content-type": contentType, "content-encoding": contentEncoding };
    const entries = [];
    for (const [name, value] of await parseForm({ headers, body }, options)) {
      entries.push([
        name,
        typeof value === "string" ? value : { filename: value.name, body: toText(await value.arrayBuffer()) },
      ]);
    }
    return { entries };
  } catch (error) {
    return { error: error.code, message: error.message, offset: error.offset };
  }
}

onBothBackends("form cases", () => {
  it.each(loadCases("forms"))("$name", async (given) => {
    const [first, ...others] = everySplit(given.body);
    const whole = await read(given, first);
    expect({ entries: whole.entries, error: whole.error }).toEqual({ entries: given.entries, error: given.error });
    for (const pieces of others) expect(await read(given, pieces)).toEqual(whole);
  });
});
