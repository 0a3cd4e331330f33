// bodywire/express: middleware that stands in for multer, for Express 4 and 5.

import type { IncomingMessage } from "node:http";
import { ignore } from "../../reader/feed.ts";
import { MulterError } from "./errors.ts";
import { diskStorage, memoryStorage } from "./storage.ts";
import type * as types from "./types.ts";
import { type Route, Upload, uploadLimits } from "./upload.ts";

function hasMultipartBody({ headers, httpVersionMajor }: IncomingMessage): boolean {
  const hasBody = "content-length" in headers || "transfer-encoding" in headers || httpVersionMajor >= 2;
  return hasBody && /^\s*multipart\//i.test(headers["content-type"] ?? "");
}

function multer(options: types.Options = {}): types.Multer {
  if (typeof options !== "object" || options === null) throw new TypeError("the options must be an object");
  const { dest, limits, streamHandler = ignore } = options;
  if (typeof streamHandler !== "function") throw new TypeError("streamHandler must be a function");
  const storage = options.storage ?? (dest ? diskStorage({ destination: dest }) : memoryStorage());
  const fixedLimits = uploadLimits(typeof limits === "function" ? undefined : limits, storage);

  async function receive(request: types.UploadRequest, route: Pick<Route, "shape" | "maxCounts">): Promise<void> {
    const resolved = typeof limits === "function" ? uploadLimits(limits(request), storage) : fixedLimits;
    await new Upload(request, { ...route, options, storage, limits: resolved }).run();
  }

  function middleware(shape: Route["shape"], fields?: readonly types.Field[]): types.Middleware {
    const maxCounts = fields && new Map(fields.map(({ name, maxCount }) => [name, maxCount ?? Infinity]));
    return function multerMiddleware(request, _response, next) {
      if (!hasMultipartBody(request)) next();
      else receive(request as types.UploadRequest, { shape, maxCounts }).then(() => next(), next);
    };
  }

  return {
    single: (name) => middleware("single", [{ name, maxCount: 1 }]),
    array: (name, maxCount) => middleware("array", [{ name, maxCount }]),
    fields: (fields) => middleware("object", fields),
    none: () => middleware("single", []),
    any: () => middleware("array"),
  };
}

/** Text fields go to `req.body`, and files to `req.file` or `req.files`. Other requests are passed on untouched. */
const uploads = Object.assign(multer, { diskStorage, memoryStorage, MulterError });

declare namespace uploads {
  type DiskStorageOptions = types.DiskStorageOptions;
  type Field = types.Field;
  type FileFilterCallback = types.FileFilterCallback;
  type Multer = types.Multer;
  type MulterError = InstanceType<typeof MulterError>;
  type Options = types.Options;
  type StorageEngine = types.StorageEngine;
}

export type { ErrorCode } from "./errors.ts";
export type * from "./types.ts";
export { diskStorage, MulterError, memoryStorage, uploads as default, uploads as "module.exports" };
