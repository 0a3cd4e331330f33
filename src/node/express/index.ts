// bodywire/express: middleware that stands in for multer, for Express 4 and 5.

import type { IncomingMessage } from "node:http";
import { afterEarlyAnswer } from "../early-answer.ts";
import { checkUploadOptions } from "../form-options.ts";
import { checkOtherBody, maySendForm } from "../other-bodies.ts";
import { MulterError } from "./errors.ts";
import { multerLimits } from "./policy.ts";
import { diskStorage, memoryStorage } from "./storage.ts";
import type * as types from "./types.ts";
import { type Route, Upload } from "./upload.ts";

function hasMultipartBody({ headers, httpVersionMajor }: IncomingMessage): boolean {
  const hasBody = "content-length" in headers || "transfer-encoding" in headers || httpVersionMajor >= 2;
  return hasBody && /^\s*multipart\//i.test(headers["content-type"] ?? "");
}

async function receive(request: types.UploadRequest, route: Route): Promise<void> {
  const { limits, storage } = route.settings;
  return new Upload(
    request,
    route,
    multerLimits(typeof limits === "function" ? limits(request) : limits, storage),
  ).run();
}

function multer(options: types.Options = {}): types.MulterInstance {
  if (typeof options !== "object" || options === null) throw new TypeError("the options must be an object");
  const { dest, limits, streamHandler } = options;
  if (streamHandler !== undefined && typeof streamHandler !== "function") {
    throw new TypeError("streamHandler must be a function");
  }
  const rules = checkUploadOptions(options);
  const storage = options.storage || (dest ? diskStorage({ destination: dest }) : memoryStorage());
  if (typeof limits !== "function") multerLimits(limits, storage);

  function middleware(shape: Route["shape"], fields?: readonly types.Field[]): types.Middleware {
    const maxCounts =
      fields && new Map(fields.map(({ name, maxCount }) => [name, typeof maxCount === "number" ? maxCount : Infinity]));
    const route = { shape, maxCounts, settings, rules };
    return function multerMiddleware(request, response, next) {
      const isMultipart = hasMultipartBody(request);
      if (!isMultipart && !(rules && maySendForm(request))) return next();
      const onRefused = (error: unknown): void => {
        // Tests of middleware often pass no response.
        response?.once?.("finish", () => afterEarlyAnswer(request, response));
        next(error);
      };
      const checking =
        rules && !isMultipart ? checkOtherBody(request, rules) : receive(request as types.UploadRequest, route);
      checking.then(() => next(), onRefused);
    };
  }

  // Copied by name and not spread, since the options may be an instance of a class, with `fileFilter` as a method.
  const { fileFilter, preservePath, defCharset, defParamCharset, fileHwm, highWaterMark } = options;
  const { codings, fallbackCharset, invalid } = options;
  const settings: types.MulterInstance = {
    ...{ storage, limits, fileFilter, streamHandler, preservePath, fileHwm, highWaterMark },
    ...{ defCharset, defParamCharset, fallbackCharset, invalid, codings },
    single: (name) => middleware("single", [{ name, maxCount: 1 }]),
    array: (name, maxCount) => middleware("array", [{ name, maxCount }]),
    fields: (fields) => middleware("object", fields),
    none: () => middleware("single", []),
    any: () => middleware("array"),
  };
  return settings;
}

/** Text fields go to `req.body`, and files to `req.file` or `req.files`. Other bodies are left unread. */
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
