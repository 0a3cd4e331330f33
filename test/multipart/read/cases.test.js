// @slow: it parses every case at every split.

import { parseBoundary, parseForm, parseMultipart } from "bodywire";
import { expect, it } from "vitest";
import { everySplit, loadCases, onBothBackends, toBytes } from "../../support/index.js";
import { parseAsync, parseSync } from "../support.js";

const cases = loadCases("multipart");

onBothBackends("multipart cases", () => {
  it.each(cases)("$name", async ({ contentType, body, parts, error }) => {
    const whole = await parseAsync([toBytes(body)], { contentType });
    expect(whole.error?.code).toBe(error);
    if (parts) {
      expect(whole.parts).toEqual(
        parts.map(({ name, filename, mediaType, body }) => ({ name, filename, mediaType, body })),
      );
    }
    const boundary = parseBoundary(contentType);
    expect(boundary === null).toBe(error === "bad-content-type");
    for (const pieces of everySplit(body)) {
      expect(await parseAsync(pieces, { contentType })).toEqual(whole);
      if (boundary) expect(parseSync(pieces, boundary)).toEqual(whole);
    }
  });

  it.each(cases.filter(({ parts }) => parts?.some((part) => "text" in part)))("$name as text", async (given) => {
    const { contentType, body, parts } = given;
    for (const pieces of everySplit(body)) {
      const texts = [];
      for await (const part of parseMultipart(pieces, { contentType })) texts.push(await part.text());
      const form = await parseForm(pieces, { contentType });
      for (const [index, { name, text }] of parts.entries()) {
        if (text !== undefined) expect([texts[index], form.get(name)]).toEqual([text, text]);
      }
    }
  });

  it.each(cases)("$name as a form, the same at every split", async ({ contentType, body, parts, error }) => {
    const read = (pieces) =>
      parseForm(pieces, { contentType, onFile: (part) => part.skip() }).then(
        (form) => [...form],
        (failure) => failure.code,
      );
    const whole = await read([toBytes(body)]);
    // The one case of a nested part holds two files, which a form lists under the outer name.
    const names = parts?.flatMap(({ name, mediaType }) => (mediaType === "multipart/mixed" ? [name, name] : [name]));
    if (error || names.includes(null)) expect(whole).toBe(error ?? "malformed");
    else expect(whole.map(([name]) => name)).toEqual(names);
    for (const pieces of everySplit(body)) expect(await read(pieces)).toEqual(whole);
  });
});
