// A request that the platform has read already and kept in `rawBody`, as Cloud Functions do.

import { once } from "node:events";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import busboy from "bodywire/busboy";
import { describe, expect, it } from "vitest";
import { onBothBackends } from "../../support/index.js";
import { CONTENT_TYPE, field, formBody } from "../support/forms.js";

onBothBackends("a spent request with a rawBody", () => {
  describe.each([
    [CONTENT_TYPE, formBody([field("a", "1"), field("b", "2")])],
    ["application/x-www-form-urlencoded", Buffer.from("a=1&b=2")],
  ])("of the type %s", (type, body) => {
    it.each([
      ["pipe", (request, parser) => request.pipe(parser)],
      ["pipeline", (request, parser) => pipeline(request, parser)],
      ["end", (request, parser) => parser.end(request.rawBody)],
      ["pipe and end", (request, parser) => request.pipe(parser).end(request.rawBody)],
      ["pipe and write", (request, parser) => request.pipe(parser).write(request.rawBody)],
    ])("is read once through %s", async (_, send) => {
      const request = Readable.from([body]);
      request.rawBody = Buffer.concat(await request.toArray());
      const parser = busboy({ headers: { "content-type": type } });
      const seen = [];
      parser.on("field", (name, value) => seen.push(name + value));
      await Promise.all([once(parser, "close"), send(request, parser)]);
      expect(seen).toEqual(["a1", "b2"]);
    });
  });
});
