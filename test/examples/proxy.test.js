import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { createServer as createTcpServer } from "node:net";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { readResponse } from "bodywire";
import { expect, it } from "vitest";
import { createProxy } from "../../examples/proxy.js";
import { CHUNKED, head, NEXT, ok, post } from "../http/support.js";
import { onBothBackends, seededBytes, toText, withServer } from "../support/index.js";
import { curl, dial, hasCurl, temporaryFile, urlOf } from "./support.js";

const withProxyTo = (upstream, use, options) =>
  withServer(upstream, (port) => withServer(createProxy(urlOf(port), options), use));

const echoServer = () =>
  createServer((request, response) => {
    request.pipe(response, { end: false });
    request.on("end", () => {
      response.addTrailers(request.trailers);
      response.end();
    });
  });

/** Answers the first bytes of each connection with `wire`, and closes. */
const cannedServer = (wire) => createTcpServer((socket) => socket.once("data", () => socket.end(wire, "latin1")));

onBothBackends("the example proxy", () => {
  it("streams both ways at once between node:http peers, trailers included", () =>
    withProxyTo(echoServer(), async (port) => {
      const request = httpRequest(urlOf(port), { method: "POST", headers: { Expect: "100-continue" } });
      await once(request, "continue");
      request.write("ping");
      const [response] = await once(request, "response");
      expect(`${(await once(response, "data"))[0]}`).toBe("ping");
      const data = seededBytes(3_000_000);
      request.addTrailers({ "X-Sum": "1" });
      request.end(data);
      expect((await buffer(response)).equals(data)).toBe(true);
      expect(response.trailers).toEqual({ "x-sum": "1" });
    }));

  it.runIf(hasCurl)("is read by curl, in chunks and to the close", () =>
    withProxyTo(echoServer(), async (port) => {
      const data = seededBytes(300_000);
      for (const version of ["--http1.1", "--http1.0"]) {
        expect((await curl(version, "-T", temporaryFile(data), urlOf(port))) === toText(data)).toBe(true);
      }
    }),
  );

  it("keeps codings, cookies and their order, and outlives an upstream that closes", () => {
    const body = toText(gzipSync("text"));
    const fields = ["Set-Cookie: b", "Content-Encoding: gzip", "Set-Cookie: a", `Content-Length: ${body.length}`];
    return withProxyTo(cannedServer(ok(...fields, "Connection: close, X-Hop", "X-Hop: 1") + body), async (port) => {
      const { socket, connection } = dial(port);
      socket.end(NEXT + NEXT);
      expect(toText(await connection.bytes())).toBe((ok(...fields) + body).repeat(2));
    });
  });

  it("becomes a tunnel after an upgrade", () => {
    const upstream = createServer().on("upgrade", (_, socket, early) => {
      socket.write(head("HTTP/1.1 101 Switching Protocols", "Connection: upgrade", "Upgrade: echo") + early);
      socket.pipe(socket);
    });
    return withProxyTo(upstream, async (port) => {
      const { socket, connection } = dial(port);
      socket.end(`${head("GET / HTTP/1.1", "Host: a.test", "Connection: upgrade", "Upgrade: echo")}raw`);
      expect((await readResponse(connection)).status).toBe(101);
      expect(await connection.text()).toBe("raw");
    });
  });

  it.each([
    [400, "ambiguous framing", () => echoServer(), post(CHUNKED, "Content-Length: 1")],
    [400, "a bad chunk", () => createServer(() => {}), `${post(CHUNKED)}zz\r\n`],
    [400, "a target that cannot be written", () => echoServer(), head("GET /\xe9 HTTP/1.1", "Host: a.test")],
    [502, "a coding that HTTP/1.0 lacks", () => cannedServer(ok("Transfer-Encoding: gzip")), head("GET / HTTP/1.0")],
    [502, "a bad answer", () => cannedServer("SSH-2.0\r\n"), NEXT],
    [504, "a silent upstream", () => createServer(() => {}), NEXT],
  ])("answers %i to %s", (status, _, makeUpstream, wire) =>
    withProxyTo(
      makeUpstream(),
      async (port) => {
        const { socket, connection } = dial(port);
        socket.write(wire);
        expect((await readResponse(connection)).status).toBe(status);
      },
      status === 504 ? { idleTimeout: 500 } : undefined,
    ),
  );

  it("closes after an answer that only the close can end", () =>
    withProxyTo(cannedServer(`${ok("Transfer-Encoding: gzip")}abc`), async (port) => {
      const { socket, connection } = dial(port);
      socket.write(NEXT);
      expect(toText(await (await readResponse(connection, { idleTimeout: 2000 })).body.bytes())).toBe("abc");
    }));

  it("never passes off a cut answer as whole", () =>
    withProxyTo(cannedServer(`${ok(CHUNKED)}1\r\na\r\n`), async (port) => {
      const { socket, connection } = dial(port);
      socket.write(NEXT);
      await expect(readResponse(connection).then(({ body }) => body.text())).rejects.toThrow(/ECONNRESET|ended/);
    }));
});
