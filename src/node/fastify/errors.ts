// The codes, messages and statuses are @fastify/multipart's, as Fastify sends all three to the client.

export type MultipartError = Error & { code: string; statusCode: number };

export interface MultipartErrorClass {
  new (message?: string, options?: { cause?: unknown }): MultipartError;
  (message?: string, options?: { cause?: unknown }): MultipartError;
}

function define(code: string, statusCode: number, usualMessage: string): MultipartErrorClass {
  // Not a class, as Fastify's errors may be made without `new`.
  function FastifyError(message = usualMessage, options?: { cause?: unknown }): MultipartError {
    const error = Reflect.construct(Error, [message, options], FastifyError);
    return Object.assign(error, { name: "FastifyError", code, statusCode });
  }
  Object.setPrototypeOf(FastifyError.prototype, Error.prototype);
  return FastifyError as MultipartErrorClass;
}

export const multipartErrors = {
  PartsLimitError: define("FST_PARTS_LIMIT", 413, "reach parts limit"),
  FilesLimitError: define("FST_FILES_LIMIT", 413, "reach files limit"),
  FieldsLimitError: define("FST_FIELDS_LIMIT", 413, "reach fields limit"),
  RequestFileTooLargeError: define("FST_REQ_FILE_TOO_LARGE", 413, "request file too large"),
  PrototypeViolationError: define("FST_PROTO_VIOLATION", 400, "prototype property is not allowed as field name"),
  InvalidMultipartContentTypeError: define("FST_INVALID_MULTIPART_CONTENT_TYPE", 406, "the request is not multipart"),
  InvalidJSONFieldError: define(
    "FST_INVALID_JSON_FIELD_ERROR",
    406,
    "a request field is not a valid JSON as declared by its Content-Type",
  ),
  FileBufferNotFoundError: define("FST_FILE_BUFFER_NOT_FOUND", 500, "the file buffer was not found"),
  PrematureCloseError: define(
    "FST_MP_PREMATURE_CLOSE",
    400,
    "the request was closed before the multipart data was fully parsed",
  ),
};
