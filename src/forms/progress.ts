// Reports how far a form has come. A chunk is reported after it has been parsed, so that the report names the part
// that the chunk reached.

import type { Bytes } from "../base/bytes.ts";
import type { ChunkWriter } from "../multipart/read/core.ts";
import type { PartHeaders } from "../multipart/read/part-head.ts";
import type { FormSink } from "./parser.ts";

export interface ProgressDetail {
  /** The bytes of the whole body, if the request states them. */
  total: number | null;
  /** The name of the latest field or file. */
  field: string | null;
  /** The filename of that part. Null for a field, or a file without one. */
  filename: string | null;
}

export type ProgressCallback = (bytesRead: number, detail: ProgressDetail) => void;

/** @internal */
export class ProgressReporter implements FormSink, ChunkWriter {
  total: number | null = null;
  #parser!: ChunkWriter;
  #sink!: FormSink;
  readonly #callback: ProgressCallback;
  #read = 0;
  #reported = 0;
  /** The bytes given to the parser. They differ from `#read` under a Content-Encoding. */
  #parsed = 0;
  #field: string | null = null;
  #filename: string | null = null;
  /** The offset at which the current file's data ends so far. Undefined once a report has named that file. */
  #unreportedEnd: number | undefined;

  constructor(callback: ProgressCallback) {
    this.#callback = callback;
  }

  /** Wraps both sides of `parser`: writes are passed on to it, and its results are passed on to `sink`. */
  between(parser: ChunkWriter, sink: FormSink): this {
    this.#parser = parser;
    this.#sink = sink;
    return this;
  }

  /** Is told the running count of bytes taken from the source. */
  readonly onRead = (bytesRead: number): void => {
    // Compressed input may give the parser nothing for a long time.
    this.#report(this.#read);
    this.#read = bytesRead;
  };

  write(chunk: Bytes): void {
    this.#parsed += chunk.length;
    this.#parser.write(chunk);
    this.#report(this.#read);
  }

  end(): void {
    this.#parser.end();
    this.#report(this.#read);
  }

  onField(...field: Parameters<FormSink["onField"]>): void {
    this.#begin(field[0], null);
    this.#sink.onField(...field);
  }

  onPart(head: PartHeaders, offset: number): void {
    this.#begin(head.name, head.filename);
    this.#unreportedEnd = offset;
    this.#sink.onPart(head, offset);
  }

  onData(bytes: Bytes, offset: number): void {
    if (this.#unreportedEnd !== undefined) this.#unreportedEnd = offset + bytes.length;
    this.#sink.onData(bytes, offset);
  }

  onPartEnd(): void {
    this.#sink.onPartEnd();
  }

  #begin(field: string | null, filename: string | null): void {
    // A file that lies wholly inside one chunk gets a report of its own.
    if (this.#unreportedEnd !== undefined && this.#parsed === this.#read) this.#report(this.#unreportedEnd);
    this.#unreportedEnd = undefined;
    this.#field = field;
    this.#filename = filename;
  }

  #report(bytesRead: number): void {
    if (bytesRead <= this.#reported) return;
    this.#reported = bytesRead;
    this.#unreportedEnd = undefined;
    this.#callback(bytesRead, { total: this.total, field: this.#field, filename: this.#filename });
  }
}
