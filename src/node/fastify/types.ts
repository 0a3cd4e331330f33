import type { FastifyRequest } from "fastify";
import type { FileStream } from "../file-stream.ts";
import type { UploadLimits } from "../form-limits.ts";
import type { UploadOptions } from "../form-options.ts";
import type { multipartErrors } from "./errors.ts";

declare module "fastify" {
  interface FastifyRequest {
    isMultipart(): boolean;
    /** Every field and file, in the order sent. */
    parts(options?: RequestOptions): AsyncIterableIterator<Multipart>;
    /** The next file, if there is one. */
    file(options?: RequestOptions): Promise<MultipartFile | undefined>;
    files(options?: RequestOptions): AsyncIterableIterator<MultipartFile>;
    /** Streams the files to temporary ones, which are removed when the reply ends. */
    saveRequestFiles(options?: SaveOptions): Promise<SavedMultipartFilesResult>;
    cleanRequestFiles(): Promise<void>;
    /** The whole form, in memory. */
    formData(): Promise<FormData>;
    tmpUploads: string[] | null;
    savedRequestFiles: SavedMultipartFile[] | null;
  }

  interface FastifyInstance {
    multipartErrors: typeof multipartErrors;
  }

  interface FastifyContextConfig {
    /** The route's own options. */
    multipartOptions?: RequestOptions;
  }
}

export interface RequestOptions extends UploadOptions {
  /** `fileSize` is Fastify's `bodyLimit` by default, and `parts` is 1,000. */
  limits?: UploadLimits;
  /** Accepted and unused: the request is read without a stream in between. */
  highWaterMark?: number;
  /** With false, a file past `limits.fileSize` is only cut and marked `truncated`. */
  throwFileSizeLimit?: boolean;
  /** By default a file is a part that has a file name or is application/octet-stream. */
  isPartAFile?(fieldName: string | undefined, contentType: string | undefined, fileName: string | undefined): boolean;
}

export interface SaveOptions extends RequestOptions {
  /** It must exist. The system's temporary directory by default. */
  tmpdir?: string;
}

export interface FastifyMultipartOptions extends RequestOptions {
  /** Reads the form before validation, and makes `request.body` of its parts or, with "keyValues", of their values. */
  attachFieldsToBody?: boolean | "keyValues";
  /** With `attachFieldsToBody`, takes each file instead of memory. */
  onFile?(this: FastifyRequest, part: MultipartFile): void | Promise<void>;
  /** With `attachFieldsToBody: true`, adds a schema for parts under this id. */
  sharedSchemaId?: string;
}

/** @fastify/multipart's other names for the options. */
export type FastifyMultipartBaseOptions = FastifyMultipartOptions;
export type FastifyMultipartAttachFieldsToBodyOptions = FastifyMultipartOptions;

interface PartBase {
  fieldname: string;
  encoding: string;
  mimetype: string;
  /** The form's parts, as far as it has been read. */
  fields: MultipartFields;
}

export interface MultipartFile extends PartBase {
  type: "file";
  /** The client's name for the file. Never use it as a path. */
  filename: string;
  /** With `rules` for files, the type that the first bytes show. `mimetype` is only the client's claim. */
  detectedType?: string;
  file: FileStream;
  toBuffer(): Promise<Buffer>;
  /** What `toBuffer` has read. @fastify/multipart does not document it, but applications use it. */
  _buf?: Buffer | null;
  /** `onFile` may set this, and under "keyValues" it then becomes the file's value in the body. */
  value?: unknown;
}

export interface MultipartValue<T = unknown> extends PartBase {
  type: "field";
  /** A string, or what an application/json field holds. */
  value: T;
  /** Always false, as is `valueTruncated`: a field past a limit fails the request. */
  fieldnameTruncated: boolean;
  valueTruncated: boolean;
}

export type Multipart = MultipartFile | MultipartValue;

export interface MultipartFields {
  [fieldname: string]: Multipart | Multipart[] | undefined;
}

export interface SavedMultipartFile extends MultipartFile {
  filepath: string;
}

/** An array, as older releases of @fastify/multipart give, with the two properties that newer ones give. */
export type SavedMultipartFilesResult = Omit<SavedMultipartFile[], "values"> & {
  files: SavedMultipartFile[];
  values: MultipartFields;
};
