// GraphQL's @defer as Yoga sends it: the line of each delimiter is finished only when the next result is ready.

import { createServer } from "node:http";
import { parseMultipart } from "bodywire";
import { expect, it } from "vitest";
import { importTool } from "../platforms/support/tools.js";
import { onBothBackends, withServer } from "../support/index.js";

const { createSchema, createYoga } = await importTool("streams", "graphql-yoga");
const { useDeferStream } = await importTool("streams", "@graphql-yoga/plugin-defer-stream");

/** The fields `tide` and `wind` have no value until the test gives them one. */
function slowServer() {
  const give = {};
  const later = (name) => {
    const value = new Promise((resolve) => (give[name] = resolve));
    return () => value;
  };
  const schema = createSchema({
    typeDefs: "type Query { port: String, tide: String, wind: String }",
    resolvers: { Query: { port: () => "Tórshavn", tide: later("tide"), wind: later("wind") } },
  });
  return { server: createServer(createYoga({ schema, plugins: [useDeferStream()], logging: false })), give };
}

onBothBackends("deferred results from GraphQL Yoga", () => {
  it("are each read to their end before the next exists", () => {
    const { server, give } = slowServer();
    return withServer(server, async (port) => {
      const response = await fetch(`http://127.0.0.1:${port}/graphql`, {
        method: "POST",
        headers: { "content-type": "application/json", accept: "multipart/mixed" },
        body: JSON.stringify({ query: "{ port ... @defer { tide } ... @defer { wind } }" }),
      });
      const results = [];
      for await (const part of parseMultipart(response, { idleTimeout: 20_000 })) {
        const { data, incremental } = await part.json();
        results.push(data ?? incremental[0].data);
        if (results.length === 1) give.tide("high");
        else give.wind("north");
      }
      expect(results).toEqual([{ port: "Tórshavn" }, { tide: "high" }, { wind: "north" }]);
    });
  });
});
