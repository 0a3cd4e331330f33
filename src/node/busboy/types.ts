import type { IncomingHttpHeaders } from "node:http";
import type { Writable } from "node:stream";
import type { FileStream } from "../file-stream.ts";

export interface Limits {
  /** Bytes of a name in a urlencoded body. 100 by default. */
  fieldNameSize?: number;
  /** 1 MiB by default. */
  fieldSize?: number;
  fields?: number;
  fileSize?: number;
  files?: number;
  parts?: number;
  /** Accepted and unused, as in busboy. */
  headerPairs?: number;
}

export interface BusboyConfig {
  headers?: IncomingHttpHeaders;
  highWaterMark?: number;
  /** The high-water mark of each file's stream. */
  fileHwm?: number;
  /** For values that name no charset. UTF-8 by default. */
  defCharset?: string;
  /** For names and file names that name no charset. Latin-1 by default. */
  defParamCharset?: string;
  /** Keeps the folders in a file's name. */
  preservePath?: boolean;
  limits?: Limits;
}

export interface FileInfo {
  /** Undefined for an application/octet-stream part that has none. The type is `string` to match busboy's. */
  filename: string;
  encoding: string;
  mimeType: string;
}

export interface FieldInfo extends Omit<FileInfo, "filename"> {
  nameTruncated: boolean;
  valueTruncated: boolean;
}

export interface BusboyEvents {
  file(name: string, stream: FileStream, info: FileInfo): void;
  field(name: string, value: string, info: FieldInfo): void;
  partsLimit(): void;
  filesLimit(): void;
  fieldsLimit(): void;
}

interface Listening {
  on<Event extends keyof BusboyEvents>(event: Event, listener: BusboyEvents[Event]): this;
  once<Event extends keyof BusboyEvents>(event: Event, listener: BusboyEvents[Event]): this;
}

export type Busboy = Listening & Writable;
