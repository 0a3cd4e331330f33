import Fastify from "fastify";
import { onTestFinished } from "vitest";

/** `route` is a handler, or a route's options. */
export async function serve(multipart, options, route) {
  const app = Fastify({ forceCloseConnections: true, ajv: { plugins: [multipart.ajvFilePlugin] } });
  onTestFinished(() => app.close());
  await app.register(multipart, { ...options });
  app.post("/", typeof route === "function" ? { handler: route } : { ...route, schema: structuredClone(route.schema) });
  await app.listen({ port: 0, host: "127.0.0.1" });
  return { app, port: app.server.address().port };
}
