// Node ends an HTTP/2 stream that was reset as it ends a whole one.

import { once } from "node:events";
import { connect, createServer } from "node:http2";
import { ByteReader } from "bodywire";
import { describe, expect, it } from "vitest";
import { failureOf, withServer } from "../../support/index.js";

const ignore = () => {};

/** Gives `use` both ends of one POST, of which "to=ann" has been sent. */
function withExchange(use) {
  const server = createServer();
  return withServer(server, async (port) => {
    const session = connect(`http://127.0.0.1:${port}`).on("error", ignore);
    const client = session.request({ ":method": "POST" }).on("error", ignore);
    client.write("to=ann");
    const [request, response] = await once(server, "request");
    try {
      await use({ session, client, request, response });
    } finally {
      session.destroy();
    }
  });
}

describe.each([
  ["request", (request) => request],
  ["stream", (request) => request.stream],
])("an HTTP/2 server's %s", (_, sourceOf) => {
  it("is read to its end", () =>
    withExchange(async ({ client, request }) => {
      client.end("e");
      expect(await new ByteReader(sourceOf(request)).text()).toBe("to=anne");
    }));

  it.each(["client", "session"])("is truncated when the %s goes away during a read", (who) =>
    withExchange(async (exchange) => {
      const reader = new ByteReader(sourceOf(exchange.request));
      await reader.readFully(6);
      exchange[who].destroy();
      expect((await failureOf(reader.read())).code).toBe("truncated");
    }),
  );

  it("is truncated when the client went away before the first read", () =>
    withExchange(async ({ session, request }) => {
      session.destroy();
      await once(request, "close");
      expect((await failureOf(new ByteReader(sourceOf(request)).text())).code).toBe("truncated");
    }));
});

it("reads a whole HTTP/2 answer that cuts the upload short", () =>
  withExchange(async ({ client, response }) => {
    response.writeHead(413).end("too much", () => response.stream.close());
    expect(await new ByteReader(client).text()).toBe("too much");
  }));
