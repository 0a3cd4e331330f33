import { linesKernel } from "../kernels/lines/index.ts";
import { LineReader, type LineReaderOptions, lineOptions } from "../reader/records/line-reader.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { iterateRecords, maxRecordSize, type RecordOptions, type Records, textInput } from "./records.ts";

export interface LineOptions extends RecordOptions, LineReaderOptions {}

/** The source's lines, without their line ends. Empty lines and a last unterminated line are kept. */
export function lines(source: ByteSource, options?: LineOptions): Records<string> {
  const maxSize = maxRecordSize(options);
  const checked = lineOptions(options);
  const input = textInput(source, options);
  return iterateRecords(new LineReader(input, input.channel, checked, linesKernel()), input, maxSize);
}
