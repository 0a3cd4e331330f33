// Servers that hand a request over in their own way.

import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { BodyError, parseForm } from "bodywire";
import uploads from "bodywire/express";
import { saveUploads } from "bodywire/node";
import { describe, expect, it } from "vitest";
import {
  expectNothingLeft,
  field,
  file,
  formBody,
  hangUpEverywhere,
  post,
  scratchDirectory,
  statusAfterSending,
} from "../node/support/uploads.js";
import { importTool, toolPath } from "../platforms/support/tools.js";
import { seededBytes, withServer } from "../support/index.js";

const parts = [field("title", "é"), file("f", "a.bin", seededBytes(200_000))];
const summary = (form) => ({ title: form.get("title"), size: form.get("f").size });
const expected = { status: 200, body: { title: "é", size: 200_000 } };

describe("SvelteKit", async () => {
  // Its exports name only the "import" condition.
  const { getRequest, setResponse } = await import(toolPath("streams", "@sveltejs/kit/src/exports/node/index.js"));

  const serve = (read, use) =>
    withServer(
      createServer(async (incoming, outgoing) => {
        const request = await getRequest({ request: incoming, base: "http://localhost" });
        const response = await read(request).then(
          (form) => Response.json(summary(form)),
          (error) => Response.json(error, { status: error instanceof BodyError ? error.status : 500 }),
        );
        await setResponse(outgoing, response);
      }),
      use,
    );

  it("reads a form", () => serve(parseForm, async (port) => expect(await post(port, parts)).toEqual(expected)));

  it("gets a refusal to a client that is still sending", () =>
    serve(
      (request) => parseForm(request, { maxFileSize: 100_000 }),
      async (port) => {
        const body = formBody([file("f", "big.bin", Buffer.alloc(24 << 20))]);
        expect(await post(port, body)).toMatchObject({ status: 413, body: { code: "limit", limit: "maxFileSize" } });
        expect(await statusAfterSending(port, body, "keep-alive", 200_000)).toBe(413);
      },
    ));

  it("leaves no file when clients hang up", async () => {
    const directory = scratchDirectory();
    const saves = [];
    const save = (request) => saves[saves.push(saveUploads(request, { directory })) - 1];
    await serve(save, hangUpEverywhere);
    const outcomes = await Promise.allSettled(saves);
    expect(new Set(outcomes.map(({ status }) => status))).toEqual(new Set(["rejected"]));
    expectNothingLeft(directory);
  });
});

describe("Cloud Functions", async () => {
  const { http } = await importTool("streams", "@google-cloud/functions-framework");
  const { getTestServer } = await importTool("streams", "@google-cloud/functions-framework/testing");

  http("parseForm", async (request, response) => response.json(summary(await parseForm(request))));
  http("express", (request, response) =>
    uploads().single("f")(request, response, () => response.json({ ...request.body, size: request.file.size })),
  );

  it.each(["parseForm", "express"])("%s reads the body that the framework has read", (name) =>
    withServer(getTestServer(name), async (port) => {
      expect(await post(port, parts)).toEqual(expected);
      expect(await post(port, gzipSync(formBody(parts)), { headers: { "content-encoding": "gzip" } })).toEqual(
        expected,
      );
    }),
  );
});
