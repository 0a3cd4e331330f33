export { BodyError, type BodyErrorCode } from "./base/errors.ts";
export { type ChunkedBody, ChunkedDecoder, decodeChunked } from "./chunked/decode.ts";
export { encodeChunked, type TrailersInit } from "./chunked/encode.ts";
export type { ChunkedOptions } from "./chunked/parser.ts";
export { type ContentCodingLimits, type ContentCodingOptions, decodeContent } from "./codings/content.ts";
export type { ContentDecoder } from "./codings/user-decoder.ts";
export { type DeflateOptions, deflate } from "./compression/deflate.ts";
export { inflate } from "./compression/inflate.ts";
export { InflateStream } from "./compression/inflate-stream.ts";
export { Inflater, inflateSync } from "./compression/inflater.ts";
export type { Format, InflateOptions } from "./compression/options.ts";
export type { ServerEvent } from "./delimited/event-reader.ts";
export { type EventOptions, events } from "./delimited/events.ts";
export { type LineOptions, lines } from "./delimited/lines.ts";
export type { RecordOptions, Records } from "./delimited/records.ts";
export { split } from "./delimited/split.ts";
export { type DecryptOptions, decrypt, type KeyLookup } from "./encryption/decrypt.ts";
export { type EncryptOptions, encrypt } from "./encryption/encrypt.ts";
export type { FilePart } from "./forms/file-part.ts";
export type { Form } from "./forms/form.ts";
export { type FormOptions, parseForm } from "./forms/parse-form.ts";
export type { ProgressDetail } from "./forms/progress.ts";
export type { FileRule, FormRules } from "./forms/rules/options.ts";
export type { StandardSchemaV1 } from "./forms/rules/schema.ts";
export type { HttpMessage, HttpRequest, HttpResponse } from "./http/message.ts";
export { type ReadRequestOptions, type ReadResponseOptions, readRequest, readResponse } from "./http/read.ts";
export {
  type EncodeResponseOptions,
  encodeRequest,
  encodeResponse,
  type HttpRequestInit,
  type HttpResponseInit,
} from "./http/write.ts";
export { getBackend, setBackend } from "./kernels/backend.ts";
export type { MultipartInput, MultipartOptions } from "./multipart/read/body.ts";
export { parseBoundary } from "./multipart/read/boundary.ts";
export type { MultipartLimits } from "./multipart/read/limits.ts";
export { parseMultipart } from "./multipart/read/parse-multipart.ts";
export { type MultipartHandlers, MultipartParser } from "./multipart/read/parser.ts";
export type { Part } from "./multipart/read/part.ts";
export type { PartHead } from "./multipart/read/part-head.ts";
export { type BuildMultipartOptions, buildMultipart, type MultipartBody } from "./multipart/write/build.ts";
export { generateBoundary } from "./multipart/write/new-boundary.ts";
export type { PartInit } from "./multipart/write/part-plan.ts";
export { ByteReader } from "./reader/byte-reader.ts";
export type { ReadOptions } from "./reader/input.ts";
export type { ReadLineOptions } from "./reader/records/read-line.ts";
export type { ByteSource } from "./reader/sources/index.ts";
export type { TextOptions } from "./text/options.ts";
