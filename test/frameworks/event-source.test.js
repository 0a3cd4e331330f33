import { createServer } from "node:http";
import fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import { eventStream } from "../delimited/event-streams.js";
import { launch, openPage } from "../platforms/support/browsers.js";
import { buildSite } from "../platforms/support/site.js";
import { inPieces, settle, toBytes, withServer } from "../support/index.js";

/** Runs in the page. Reads one stream with `events`, and then with an EventSource that listens for every type. */
async function readBothWays(url) {
  const ours = [];
  for await (const event of globalThis.events(await fetch(url))) ours.push(event);
  const theirs = [];
  const named = [...(await (await fetch(url)).text()).matchAll(/event: ?(.*)/g)].map(([, name]) => name);
  const source = new EventSource(url);
  for (const name of new Set(["message", ...named])) {
    source.addEventListener(name, ({ type, data, lastEventId }) => theirs.push({ type, data, lastEventId }));
  }
  // The end of the response is an error event, after which it would connect again.
  await new Promise((resolve) => source.addEventListener("error", resolve));
  source.close();
  return { ours, theirs };
}

it("events gives what Chromium's EventSource does", async () => {
  // Chromium overlooks a line end that directly follows the BOM, so such a first line is made a comment.
  const streams = fc
    .sample(eventStream, { seed: 8, numRuns: 200 })
    .map((stream) => stream.replace(/^\xef\xbb\xbf(?=[\r\n])/, "$&:"));
  const stdin = { contents: 'import { events } from "bodywire"; globalThis.events = events;', resolveDir: "." };
  const [script] = (await buildSite([], { stdin })).values();
  const server = createServer(async (request, response) => {
    const index = request.url.match(/^\/(\d+)$/)?.[1];
    if (index === undefined) {
      const isScript = request.url === "/page.js";
      response.setHeader("content-type", isScript ? "text/javascript" : "text/html");
      return response.end(isScript ? script : '<script type="module" src="/page.js"></script>');
    }
    response.writeHead(200, { "content-type": "text/event-stream", "cache-control": "no-store" });
    for (const piece of inPieces(toBytes(streams[index]), 1 + (index % 50))) {
      response.write(piece);
      await settle();
    }
    response.end();
  });
  const browser = await launch("Chromium");
  onTestFinished(() => browser.close());

  await withServer(server, async (port) => {
    const { page, errors } = await openPage(browser, `http://127.0.0.1:${port}/`);
    let count = 0;
    for (const [index, stream] of streams.entries()) {
      const { ours, theirs } = await page.evaluate(readBothWays, `/${index}`);
      expect(ours, JSON.stringify(stream)).toEqual(theirs);
      count += ours.length;
    }
    expect(count).toBeGreaterThan(100);
    expect(errors).toEqual([]);
  });
});
