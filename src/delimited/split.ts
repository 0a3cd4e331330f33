import type { Bytes } from "../base/bytes.ts";
import { Input } from "../reader/input.ts";
import { Delimiter } from "../reader/records/delimiter.ts";
import { RecordReader } from "../reader/records/record-reader.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { iterateRecords, maxRecordSize, type RecordOptions, type Records } from "./records.ts";

class Splitter extends RecordReader<Bytes> {
  readonly #delimiter: Delimiter;

  constructor(input: Input, delimiter: Delimiter) {
    super(input, input.channel);
    this.#delimiter = delimiter;
  }

  protected scan(chunk: Bytes, size: number, resumes: boolean, ends: Int32Array): number {
    if (!resumes) this.#delimiter.matched = 0;
    return this.#delimiter.scan(chunk, 0, size, resumes ? 1 : ends.length, ends);
  }

  protected pendingSize(): number {
    return this.#delimiter.matched;
  }

  protected terminatorSize(): number {
    return this.#delimiter.bytes.length;
  }

  protected cutAll({ buffer, byteOffset }: Bytes, ends: Int32Array, count: number): Bytes[] {
    const gap = this.terminatorSize();
    const records = new Array<Bytes>(count);
    for (let i = 0, start = 0; i < count; start = ends[i++]) {
      records[i] = new Uint8Array(buffer, byteOffset + start, ends[i] - gap - start);
    }
    return records;
  }

  protected cutOne(bytes: Bytes): Bytes {
    return bytes;
  }

  protected tooLong(start: Bytes): string {
    return `a record is longer than ${start.length} bytes`;
  }
}

/** The records between delimiters. Empty records are kept, but a delimiter at the very end is not followed by one. */
export function split(
  source: ByteSource,
  delimiter: string | Uint8Array,
  options?: RecordOptions,
): Records<Uint8Array<ArrayBuffer>> {
  const maxSize = maxRecordSize(options);
  const search = new Delimiter(delimiter);
  const input = new Input(source, options);
  return iterateRecords(new Splitter(input, search), input, maxSize);
}
