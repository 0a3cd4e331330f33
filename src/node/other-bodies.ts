// Express and Fastify pass on a request that is not multipart. A client must not escape a route's rules that way, so
// such a request counts as a form without files, whose fields are whatever another parser has made of its body.

import { checkMinCounts } from "../forms/rules/checker.ts";
import type { CheckedRules } from "../forms/rules/options.ts";
import { applySchema } from "../forms/rules/schema.ts";
import { withStatusCode } from "./form-errors.ts";

/** Middleware for a whole path also sees the requests that fetch its page, and CORS preflights. */
const SENDS_NO_FORM = /^(?:GET|HEAD|OPTIONS)$/;

interface OtherRequest {
  method?: string;
  body?: unknown;
}

export function maySendForm({ method }: OtherRequest): boolean {
  return !SENDS_NO_FORM.test(method ?? "");
}

/** Rejects if a file is required, or the schema refuses. Otherwise the schema's output becomes the body. */
export async function checkOtherBody(request: OtherRequest, { files, schema }: CheckedRules): Promise<void> {
  try {
    if (files) checkMinCounts(files, () => 0);
    if (schema) request.body = await applySchema(schema, request.body ?? {});
  } catch (error) {
    throw withStatusCode(error);
  }
}
