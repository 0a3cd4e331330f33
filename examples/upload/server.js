// An upload server that hashes each file as it arrives, and keeps none of it. "/" takes any form; "/photo" has rules.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { BodyError, parseForm } from "bodywire";

const PAGE = readFileSync(new URL("page.html", import.meta.url));

const PHOTO_RULES = {
  photo: { types: ["image/*"], maxSize: 20e6, minCount: 1, maxCount: 1 },
  docs: { types: ["application/pdf", "text/csv"], maxCount: 5 },
};

async function measure(pieces) {
  const hash = createHash("sha256");
  let size = 0;
  for await (const bytes of pieces) {
    hash.update(bytes);
    size += bytes.length;
  }
  return { size, sha256: hash.digest("hex") };
}

async function describeParts(request, onProgress) {
  const form = await parseForm(request, {
    files: request.url === "/photo" ? PHOTO_RULES : undefined,
    idleTimeout: 30_000,
    onProgress,
    onFile: async (part) => ({ filename: part.filename, type: part.detectedType, ...(await measure(part.decoded())) }),
  });
  const describe = async ([name, value]) =>
    typeof value === "string" ? { name, filename: null, ...(await measure([Buffer.from(value)])) } : { name, ...value };
  return Promise.all([...form].map(describe));
}

/** `onProgress` follows each upload, as in `parseForm`, and `onUpload(parts)` is told what it held. */
export function createUploadServer({ onProgress, onUpload } = {}) {
  // A large upload may take any time, as long as it keeps moving: idleTimeout sees to that.
  return createServer({ requestTimeout: 0 }, async (request, response) => {
    const answer = (status, type, text) =>
      response.writeHead(status, { "content-type": `${type}; charset=utf-8` }).end(text);
    const answerJson = (status, value) => answer(status, "application/json", `${JSON.stringify(value, null, 2)}\n`);
    if (request.method !== "POST") return answer(200, "text/html", PAGE);
    try {
      const parts = await describeParts(request, onProgress);
      onUpload?.(parts);
      answerJson(200, { parts });
    } catch (error) {
      const { code, message, field } = error;
      if (error instanceof BodyError) answerJson(error.status, { error: code, message, field });
      else answerJson(500, { error: "failed", message });
    }
  });
}
