import { createServer } from "node:http";
import { Readable } from "node:stream";
import { inPieces, withServer } from "../../support/index.js";
import { CONTENT_TYPE, formBody } from "./forms.js";

/** Runs a middleware without a server, and gives the request with the error that was passed on. */
export function run(middleware, parts, size = 65536) {
  const body = Array.isArray(parts) ? formBody(parts) : parts;
  const request = Readable.from(inPieces(body, size), { objectMode: false });
  request.headers = { "content-type": CONTENT_TYPE, "content-length": String(body.length) };
  return new Promise((resolve) => middleware(request, {}, (error) => resolve(Object.assign(request, { error }))));
}

export function outcomeOf({ error, body, file, files }) {
  if (!error) return { body, file, files };
  return { name: error.name, code: error.code, message: error.message, field: error.field, filename: error.filename };
}

export function serve(express, middleware, use, handler = (request, response) => response.json(outcomeOf(request))) {
  const app = express().set("env", "test").use(express.json()).post("/", middleware, handler);
  return withServer(createServer(app), use);
}
