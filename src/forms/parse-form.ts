// Collects a whole form, multipart/form-data or urlencoded, from the form pipeline.

import { MAX_GATHERED_SIZE } from "../base/limits.ts";
import { youngList } from "../base/queue.ts";
import { type MultipartInput, type MultipartOptions, openBody } from "../multipart/read/body.ts";
import type { Part } from "../multipart/read/part.ts";
import { CHANNEL } from "../reader/channel.ts";
import { PENDING } from "../reader/feed.ts";
import { ReadQueue } from "../reader/read-queue.ts";
import { gatherAll } from "../reader/steps.ts";
import { type Form, FormEntries } from "./form.ts";
import { FormLimits } from "./limits.ts";
import { Field, FormReader } from "./reader.ts";

export interface FormOptions<F = File> extends MultipartOptions {
  /** Takes each file instead of memory. What it returns stands for the file in the form. */
  onFile?(part: Part): F | PromiseLike<F>;
}

/**
 * Where a form's files go.
 * @internal
 */
export interface FileStore<F> {
  /** The default of that option. */
  readonly maxTotalSize: number;
  store(part: Part, form: FormReader): F | PromiseLike<F>;
  /** What `store` gives for a file that is to be left out of the form, if it ever does. */
  readonly skipped?: F;
}

const IN_MEMORY: FileStore<File> = {
  maxTotalSize: MAX_GATHERED_SIZE,
  async store(part) {
    const step = gatherAll(part.decoded()[CHANNEL], Infinity, (gathered) => gathered.takePieces());
    const type = part.mediaType ?? "application/octet-stream";
    return new File(await new ReadQueue().run(step), part.filename ?? "blob", { type });
  },
};

/** Fields become strings, and files become `File`s unless `onFile` takes them. */
export function parseForm<F = File>(input: MultipartInput, options: FormOptions<F> = {}): Promise<Form<F>> {
  const files = options.onFile && { maxTotalSize: Infinity, store: (part: Part) => options.onFile?.(part) };
  return readForm(input, options, (files ?? IN_MEMORY) as FileStore<F>);
}

/** @internal */
export async function readForm<F>(
  input: MultipartInput,
  options: MultipartOptions,
  files: FileStore<F>,
): Promise<Form<F>> {
  const limits = new FormLimits(options, files.maxTotalSize);
  if (options.maxTotalSize === undefined) limits.maxTextSize = MAX_GATHERED_SIZE;
  const reader = new FormReader(openBody(input, options, limits), options, limits, { needsNames: true });
  const names = youngList<string>();
  const values = youngList<string | F>();
  const reads = new ReadQueue();
  try {
    for (;;) {
      let next = reader.poll(reads);
      if (next === PENDING) next = await reads.run((waiter) => reader.poll(waiter));
      if (next === null) return new FormEntries(names, values);
      const value = next instanceof Field ? next.value : await files.store(next, reader);
      if (files.skipped !== undefined && value === files.skipped) continue;
      names.push(next.name as string);
      values.push(value);
    }
  } catch (error) {
    await reader.fail(error);
    throw error;
  }
}
