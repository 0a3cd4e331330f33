// A Hono handler that reads the web Request as a stream, and answers with the fields and a digest of each file.

import { createHash } from "node:crypto";
import { BodyError, ByteReader, parseForm } from "bodywire";
import { Hono } from "hono";

async function describeFile(part) {
  const hash = createHash("sha256");
  let size = 0;
  for await (const bytes of part.decoded()) {
    hash.update(bytes);
    size += bytes.length;
  }
  return { filename: part.safeFilename, size, sha256: hash.digest("hex") };
}

/**
 * Some clients read no answer until they have sent everything, and lose it if the connection closes first.
 * A Request gives no hold on the connection, so the answer waits for them, within bounds.
 */
async function discardRest({ body }) {
  const rest = new ByteReader(body ?? "", { idleTimeout: 1000, signal: AbortSignal.timeout(10_000) });
  await rest.skip().catch(() => {});
}

export function createApp({ maxFileSize = 100 * 2 ** 20 } = {}) {
  const app = new Hono();

  app.post("/", async (context) => {
    const form = await parseForm(context.req.raw, { maxFileSize, onFile: describeFile });
    return context.json([...form]);
  });

  app.onError(async (error, context) => {
    await discardRest(context.req.raw);
    if (error instanceof BodyError) return context.json({ error: error.code, message: error.message }, error.status);
    // A client that has hung up is no fault of the server's.
    if (!context.req.raw.signal.aborted) console.error(error);
    return context.json({ error: "internal" }, 500);
  });

  return app;
}
