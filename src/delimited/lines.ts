import { Input } from "../reader/input.ts";
import { LineReader } from "../reader/records/line-reader.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { iterateRecords, maxRecordSize, type RecordOptions, type Records } from "./records.ts";

export interface LineOptions extends RecordOptions {
  /** By default a body's or a part's own, else UTF-8. A byte-order mark wins over it. */
  charset?: string;
}

/** The source's lines, without their LF or CRLF. Empty lines and a last unterminated line are kept. */
export function lines(source: ByteSource, options?: LineOptions): Records<string> {
  const maxSize = maxRecordSize(options);
  const input = new Input(source, options);
  return iterateRecords(new LineReader(input, options?.charset), input, maxSize);
}
